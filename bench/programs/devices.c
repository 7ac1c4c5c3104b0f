/* A polled driver sends frames with a checksum. The 16550's scratch register stands for the line, so nothing prints. */
#include "kernel.h"

static u8 frame[64];

static NOINLINE void send(u8 byte) {
  while (!(UART[UART_LINE_STATUS] & UART_CAN_SEND)) continue;
  UART[UART_SCRATCH] = byte;
}

static NOINLINE u8 receive(void) { return UART[UART_SCRATCH]; }

static u32 add_to_crc(u32 crc, u8 byte) {
  crc ^= byte;
  for (int bit = 0; bit < 4; bit++) crc = crc >> 1 ^ (0xEDB88320u & -(crc & 1));
  return crc;
}

static NOINLINE u32 exchange(u32 crc) {
  for (u32 i = 0; i < COUNT(frame); i++) {
    send(frame[i]);
    crc = add_to_crc(crc, receive());
  }
  return crc;
}

u32 run_round(u32 seed) {
  u32 sum = 0;
  for (int frames = 0; frames < 200; frames++) {
    for (u32 i = 0; i < COUNT(frame); i++) frame[i] = next_random(&seed);
    sum = mix(sum, exchange(sum));
  }
  return sum;
}

/* Work on about 1.5 MB of data: sorting, a hash table of strings, linked lists, and LZ77 matching. */
#include "bench.h"

#define KEYS 40000
#define WORDS 20000
#define BUCKETS 8192

typedef struct Entry {
  struct Entry *chain, *next;
  u32 count;
  char text[12];
} Entry;

HOT(keys, u32 keys[KEYS]);
HOT(buckets, Entry *buckets[BUCKETS]);
HOT(entries, Entry entries[WORDS]);
HOT(used, u32 used);
HOT(text, char text[WORDS * 12]);
static char copy[sizeof text];
static u32 recent[1 << 16];

static void quicksort(u32 *items, int count) {
  while (count > 12) {
    u32 pivot = items[count / 2];
    int i = 0, j = count - 1;
    while (i <= j) {
      while (items[i] < pivot) i++;
      while (items[j] > pivot) j--;
      if (i > j) break;
      u32 item = items[i];
      items[i++] = items[j];
      items[j--] = item;
    }
    ASSERT(i > 0);
    quicksort(items, j + 1);
    items += i;
    count -= i;
  }
  for (int i = 1; i < count; i++) {
    u32 item = items[i];
    int j = i;
    for (; j > 0 && items[j - 1] > item; j--) items[j] = items[j - 1];
    items[j] = item;
  }
}

/* Words of one to five syllables, each ended by a NUL. */
static u32 write_text(u32 *seed) {
  char *out = text;
  for (int i = 0; i < WORDS; i++) {
    u32 bits = next_random(seed);
    for (int syllables = bits % 5 + 1; syllables--; bits >>= 5) {
      *out++ = "tnsrhldm"[bits & 7];
      *out++ = "eaoi"[bits >> 3 & 3];
    }
    *out++ = 0;
  }
  return out - text;
}

static NOINLINE Entry *intern(const char *word, u32 length) {
  u32 hash = 2166136261u;
  for (const char *at = word; *at; at++) hash = (hash ^ (u8)*at) * 16777619u;
  Entry **bucket = &buckets[hash % BUCKETS], *entry;
  for (entry = *bucket; entry; entry = entry->chain) {
    if (strcmp(entry->text, word) == 0) return entry;
  }
  ASSERT(used < WORDS && length < sizeof entry->text);
  entry = &entries[used++];
  entry->chain = *bucket;
  entry->next = used > 1 ? entry - 1 : NULL;
  entry->count = 0;
  memcpy(entry->text, word, length + 1);
  return *bucket = entry;
}

static Entry *merge_sort(Entry *list) {
  if (!list->next) return list;
  Entry *middle = list;
  for (Entry *fast = list->next; fast && fast->next; fast = fast->next->next) middle = middle->next;
  Entry *b = middle->next, **tail = &list;
  ASSERT(b != NULL);
  middle->next = NULL;
  Entry *a = merge_sort(list);
  for (b = merge_sort(b); a && b; tail = &(*tail)->next) {
    if (strcmp(a->text, b->text) < 0) *tail = a, a = a->next;
    else *tail = b, b = b->next;
  }
  *tail = a ? a : b;
  return list;
}

static NOINLINE u32 find_matches(const u8 *data, u32 size) {
  u32 sum = 0;
  memset(recent, 0, sizeof recent);
  for (u32 at = 1; at + 4 < size;) {
    u32 *slot = &recent[(data[at] << 11 ^ data[at + 1] << 7 ^ data[at + 2] << 3 ^ data[at + 3]) % COUNT(recent)];
    u32 from = *slot, length = 0;
    ASSERT(from < at);
    *slot = at;
    while (at + length < size && data[from + length] == data[at + length]) length++;
    sum = mix(sum, length < 4 ? data[at] : (at - from) << 8 | length);
    at += length < 4 ? 1 : length;
  }
  return sum;
}

u32 run_round(u32 seed) {
  u32 sum = 0;
  for (int i = 0; i < KEYS; i++) keys[i] = next_random(&seed);
  quicksort(keys, KEYS);
  for (int i = 0; i < KEYS; i++) sum = mix(sum, keys[i]);

  u32 size = write_text(&seed);
  used = 0;
  memset(buckets, 0, sizeof buckets);
  for (u32 at = 0, length; at < size; at += length + 1) {
    length = strlen(text + at);
    intern(text + at, length)->count++;
  }
  for (Entry *entry = merge_sort(&entries[used - 1]); entry; entry = entry->next) {
    sum = mix(sum, entry->count + entry->text[0]);
  }
  memcpy(copy, text, size);
  return mix(sum, find_matches((const u8 *)copy, size));
}

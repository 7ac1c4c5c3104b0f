/* For test programs in assembly. */

#define c0_config   $3
#define c0_badvaddr $8
#define c0_status   $12
#define c0_cause    $13
#define c0_epc      $14
#define c0_debug    $16
#define c0_depc     $17

        .set    noreorder
        .globl  main
        .text

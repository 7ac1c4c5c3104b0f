/* A compilation unit to append to the assembly file SOURCE, which starts at _start and has one section.
   The assembler's own unit points into .debug_str, which GDB 4.18 cannot follow. */

.Lcode_end:

        .section .debug_abbrev, "", @progbits
.Labbreviations:
        .byte   1, 0x11, 0              /* DW_TAG_compile_unit, with no children */
        .byte   0x10, 0x06              /* DW_AT_stmt_list, DW_FORM_data4 */
        .byte   0x11, 0x01              /* DW_AT_low_pc, DW_FORM_addr */
        .byte   0x12, 0x01              /* DW_AT_high_pc, DW_FORM_addr */
        .byte   0x03, 0x08              /* DW_AT_name, DW_FORM_string */
        .byte   0x1b, 0x08              /* DW_AT_comp_dir, DW_FORM_string */
        .byte   0x13, 0x05              /* DW_AT_language, DW_FORM_data2 */
        .byte   0, 0, 0

        .section .debug_line, "", @progbits
.Llines:

        .section .debug_info, "", @progbits
        .4byte  .Lunit_end - .Lunit
.Lunit:
        .2byte  2                       /* version */
        .4byte  .Labbreviations
        .byte   4, 1                    /* the size of an address, and the abbreviation */
        .4byte  .Llines, _start, .Lcode_end
        .asciz  SOURCE, FOLDER
        .2byte  0x8001                  /* DW_LANG_Mips_Assembler */
.Lunit_end:

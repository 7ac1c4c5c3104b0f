# Rewrites the two things in GCC's DWARF 2 that GDB 4.18 cannot read. Give it the output of `gcc -S -dA` twice.

# The first pass collects the shared strings, and each function's frame register and size.
NR == FNR {
    if ($1 ~ /^\$(LFB|LASF)[0-9]+:?$/) { label = $1; sub(/:/, "", label) }
    if ($1 == ".frame") { split($2, frame, ","); register[label] = frame[1] == "$fp" ? 30 : 29; size[label] = frame[2] }
    if ($1 == ".ascii" && label ~ /LASF/) strings[label] = strings[label] $0 "\n"
    next
}

# A shared string goes where it is used.
/\(DW_FORM_strp\)/ { $0 = "\t.uleb128 0x8\t# (DW_FORM_string)" }
$1 == ".4byte" && $2 in strings { printf "%s", strings[$2]; next }

# A frame base is a location list. The register plus the size is as good, from the prologue's end to the epilogue.
previous ~ /\(DW_AT_frame_base\)/ && /\(DW_FORM_data4\)/ { $0 = "\t.uleb128 0xa\t# (DW_FORM_block1)" }
/# DW_AT_low_pc$/ { label = $2 }
$1 == ".4byte" && /# DW_AT_frame_base$/ { $0 = ".byte 2f - 1f\n1: .byte 0x70 + " register[label] "\n.sleb128 " size[label] "\n2:" }

# Entries have moved, so the assembler has to work out the offsets that GCC wrote as numbers.
/# Length of Compilation Unit Info/ && !seen++ { $0 = ".4byte $Lunit_end - $Ldebug_info0 - 4" }
match($0, /\(DIE \(0x[0-9a-f]+/) { print "$Ldie" substr($0, RSTART + 6, RLENGTH - 6) ":" }
/# DW_AT_(type|sibling|specification|abstract_origin)$/ { $0 = ".4byte $Ldie" $2 " - $Ldebug_info0" }
/# end of children of DIE 0xb$/ { $0 = $0 "\n$Lunit_end:" }

{ previous = $0; print }

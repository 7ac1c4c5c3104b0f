#!/usr/bin/env bash
# Builds newlib and libgcc for the R3900 into the folder $1, with the compiler command that follows it.
# Debian's own MIPS libraries need a MIPS32r2 with an FPU, so these come from its source packages.
set -euo pipefail
destination=$1
shift
compiler=("$@")
tools=${compiler[0]%gcc}

shopt -s nullglob
newlib_source=(/usr/src/newlib/newlib-*.tar.xz)
version=$("${compiler[0]}" -dumpversion | cut -d. -f1)
gcc_source=(/usr/src/gcc-"$version"/gcc-*.tar.xz)
if [[ ${#newlib_source[@]} == 0 || ${#gcc_source[@]} == 0 ]]; then
  echo "The C library is built from source. Install that with:" >&2
  echo "  sudo apt-get install --no-install-recommends newlib-source gcc-$version-source xz-utils" >&2
  exit 1
fi

# It is built beside its place and then renamed, so a build that is cut short leaves nothing there.
mkdir -p "$(dirname "$destination")"
work=$(mktemp -d "$destination.XXXXXX")
trap 'rm -rf "$work"' EXIT
cd "$work"
mkdir -p newlib gcc objects/{newlib,libgcc} result/lib

# Runs a step with its output in a log, and prints a dot every few seconds.
step() {
  printf '%s ' "$1"
  ("$2") >log 2>&1 &
  local job=$!
  while sleep 2 && kill -0 $job 2>/dev/null; do printf .; done
  wait $job || { echo ' failed:'; tail -n 20 log; exit 1; }
  echo ' done'
}

unpack() {
  tar -xf "${newlib_source[0]}" -C newlib --strip-components=1
  tar -xf "${gcc_source[0]}" -C gcc --strip-components=1 --wildcards '*/libgcc' '*/include/longlong.h' '*/gcc/tsystem.h'
}

build_newlib() {
  cd objects/newlib
  local headers="-isystem $PWD/targ-include -isystem $work/newlib/newlib/libc/include"
  "$work/newlib/newlib/configure" --host=mipstx39-elf --prefix="$work/installed" --disable-multilib \
    --enable-newlib-io-long-long --enable-newlib-io-c99-formats \
    CC="${compiler[*]} -nostdlib $headers" CFLAGS='-O2 -g -w' AR="${tools}ar" RANLIB="${tools}ranlib"
  MAKEFLAGS='' make -j"$(nproc)"
  MAKEFLAGS='' make install
  mv "$work"/installed/mipstx39-elf/include "$work/result"
  mv "$work"/installed/mipstx39-elf/lib/lib[cm].a "$work/result/lib"
}

# The routines that GCC calls for 64-bit integers, bit counts and floating point.
build_libgcc() {
  cd objects/libgcc
  local source=$work/gcc/libgcc
  # These stand in for the headers that a build of GCC itself would generate.
  touch {tconfig,coretypes,libgcc_tm,auto-target,filenames}.h
  printf '#define %s\n' 'MIN_UNITS_PER_WORD 4' 'LIBGCC2_UNITS_PER_WORD 4' __LIBGCC_HAS_{S,D}F_MODE__\ 1 >tm.h
  local compile=("${compiler[@]}" -c -O2 -g -w -fbuilding-libgcc -isystem "$work/result/include")
  compile+=(-I. -I"$work"/gcc/{gcc,include} -I"$source"{,/config/mips})
  for name in {mul,div,mod,udiv,umod,ashl,ashr,lshr}di3 {,u}divmoddi4 {neg,cmp,ucmp}di2 clz popcount_tab \
    {clz,ctz,ffs,popcount,parity,bswap,clrsb}{s,d}i2 powi{s,d}f2 {mul,div}{s,d}c3; do
    "${compile[@]}" -DL_"$name" "$source/libgcc2.c" -o "$name.o"
  done
  for name in {add,sub,mul,div}{s,d}f3 {eq,ge,le,neg,unord}{s,d}f2 extendsfdf2 truncdfsf2 \
    fix{,uns}{s,d}f{s,d}i float{,un}{s,d}i{s,d}f; do
    "${compile[@]}" "$source/soft-fp/$name.c"
  done
  "${tools}ar" rcs "$work/result/lib/libgcc.a" ./*.o
}

echo "Building the C library for the R3900, once, in $destination. It takes a few minutes."
step '1/3 Unpacking the sources' unpack
step '2/3 Building newlib' build_newlib
step '3/3 Building libgcc' build_libgcc
[[ -e $destination ]] || mv result "$destination"

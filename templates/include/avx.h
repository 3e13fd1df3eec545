/* The processor's vector instructions. GCC would spend a sixth of a build on reading the parts of
   immintrin.h that symkin does not use. Its later versions may divide them differently. */
#ifndef SYMKIN_AVX_H
#define SYMKIN_AVX_H

#if defined(__AVX2__) && defined(__linux__) && !defined(__clang__) && !defined(_IMMINTRIN_H_INCLUDED) && \
    (__GNUC__ <= 13 || (__GNUC__ <= 15 && !defined(__AVX512F__)))
#include <smmintrin.h>
#define _IMMINTRIN_H_INCLUDED
#include <avxintrin.h>
#include <avx2intrin.h>
#include <fmaintrin.h>
#ifdef __AVX512F__
#include <avx512fintrin.h>
#endif
#undef _IMMINTRIN_H_INCLUDED
#elif defined(__AVX2__)
#include <immintrin.h>
#endif

#endif

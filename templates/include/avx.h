/* The processor's vector instructions. GCC would spend a sixth of a build on reading the parts of
   immintrin.h that are for other processors. */
#ifndef SYMKIN_AVX_H
#define SYMKIN_AVX_H

#if defined(__AVX2__) && !defined(__AVX512F__) && defined(__linux__) && !defined(__clang__) && \
    __GNUC__ <= 15 && !defined(_IMMINTRIN_H_INCLUDED)
#include <smmintrin.h>
#define _IMMINTRIN_H_INCLUDED
#include <avxintrin.h>
#include <avx2intrin.h>
#include <fmaintrin.h>
#undef _IMMINTRIN_H_INCLUDED
#elif defined(__AVX2__)
#include <immintrin.h>
#endif

#endif

/* Compiled into every module with the module's own flags, and called once, by worker.py.
   Each result changes under one liberty that a compiler may take. The inputs come from the caller
   and the results are judged there, so that the compiler can fold nothing away. They are volatile
   because two results in one vector instruction may hide a liberty. */
#ifdef _WIN32
__attribute__((dllexport))
#else
/* Weak, in case the flags bring in another C file, which would get this too. */
__attribute__((weak, visibility("default")))
#endif
void symkin_arithmetic(const double *in, volatile double *out);
void symkin_arithmetic(const double *in, volatile double *out) {
  const double one = in[0], huge = in[1], tenth = in[2], square = in[3], not_a_number = in[4];
  const double infinity = in[5], three = in[6], tiny = in[7], minus_zero = in[8];
  volatile double subnormal = tiny * 0.5;
  out[0] = (one + huge) - huge;
  out[1] = tenth * tenth - square;
  out[2] = (not_a_number != not_a_number) + (__builtin_isinf(infinity) != 0);
  out[3] = three / 10.0;
  out[4] = subnormal * 2.0;
  out[5] = one * 0.1;
  out[6] = minus_zero + 0.0;
}

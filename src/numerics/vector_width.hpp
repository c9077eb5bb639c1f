#pragma once

// Loops over vector registers are written once for any width, and compiled for each with its own instructions. So a
// portable build has them all, and picks one when it runs.

#include <cstdlib>
#include <utility>

namespace modal::detail {

/// The width in bytes of this processor's widest vectors, or less if the variable MODAL_VECTOR_BITS says so.
inline int vector_bytes() {
  int bytes = 16;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    bytes = __builtin_cpu_supports("avx512f") ? 64 : 32;
#endif
  const char* limit = std::getenv("MODAL_VECTOR_BITS");
  while (limit && bytes > 16 && 8 * bytes > std::atoi(limit)) bytes /= 2;
  return bytes;
}

/// run<Loop> is Loop::run, which must be inlined always, with the instructions for vectors of this many bytes.
template <int Bytes>
struct Instructions {
  template <class Loop, class... Arguments>
  static void run(Arguments... arguments) {
    Loop::run(arguments...);
  }
};

#if defined(__x86_64__) && !defined(__AVX2__)
template <>
struct Instructions<32> {
  template <class Loop, class... Arguments>
  [[gnu::target("avx2,fma")]] static void run(Arguments... arguments) {
    Loop::run(arguments...);
  }
};
#endif

#if defined(__x86_64__) && !defined(__AVX512F__)
template <>
struct Instructions<64> {
  template <class Loop, class... Arguments>
  [[gnu::target("avx512f,fma")]] static void run(Arguments... arguments) {
    Loop::run(arguments...);
  }
};
#endif

/// Returns the loop Tile<Bytes, a, b>, from a table of those with a up to Rows and b up to Columns.
template <class Pointer, template <int, int, int> class Tile, int Bytes, int Rows, int... Place>
Pointer tile_among(long a, long b, std::integer_sequence<int, Place...> /*places*/) {
  static constexpr Pointer loops[] = {
      &Instructions<Bytes>::template run<Tile<Bytes, Place % Rows + 1, Place / Rows + 1>>...};
  return loops[(b - 1) * Rows + a - 1];
}

template <class Pointer, template <int, int, int> class Tile, int Bytes, int Rows, int Columns>
Pointer tile_of_size(long a, long b) {
  return tile_among<Pointer, Tile, Bytes, Rows>(a, b, std::make_integer_sequence<int, Rows * Columns>());
}

}  // namespace modal::detail

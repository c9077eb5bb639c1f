#include "estimator/sky/draws.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "core/philox.hpp"
#include "numerics/vector_width.hpp"

namespace modal::detail {
namespace {

// The C library's functions would keep the loop from being vectorised. These hold to a float's last digits.

[[gnu::always_inline]] inline float logarithm(float x) {
  std::int32_t bits = 0;
  std::memcpy(&bits, &x, sizeof x);
  // x = 2^power y, with y between the root of 1/2 and that of 2.
  const std::int32_t power = (bits - 0x3f3504f3) >> 23;
  bits -= power * (1 << 23);
  float y = 0;
  std::memcpy(&y, &bits, sizeof y);
  const float t = (y - 1) / (y + 1);
  const float s = t * t;
  return 0.69314718F * static_cast<float>(power) +
         t * (2 + s * (2.F / 3 + s * (2.F / 5 + s * (2.F / 7 + s * (2.F / 9)))));
}

/// Computes the cosine and the sine of the angle 2 pi turns / 2^32, from series for half that angle.
[[gnu::always_inline]] inline void cosine_and_sine(std::uint32_t turns, float& cosine, float& sine) {
  const float x = static_cast<float>(static_cast<std::int32_t>(turns)) * static_cast<float>(pi * 0x1p-32);
  const float s = x * x;
  const float half_sine =
      x *
      (1 - s * (1.F / 6) * (1 - s * (1.F / 20) * (1 - s * (1.F / 42) * (1 - s * (1.F / 72) * (1 - s * (1.F / 110))))));
  const float half_cosine =
      1 - s * 0.5F *
              (1 - s * (1.F / 12) *
                       (1 - s * (1.F / 30) * (1 - s * (1.F / 56) * (1 - s * (1.F / 90) * (1 - s * (1.F / 132))))));
  cosine = half_cosine * half_cosine - half_sine * half_sine;
  sine = 2 * half_sine * half_cosine;
}

/// Box and Muller's transform of Philox's bits.
struct NormalPairs {
  [[gnu::always_inline]] static void run(Draws draws, std::uint32_t stream, std::uint32_t first, std::uint32_t count,
                                         std::uint32_t second, float* pairs) {
    constexpr std::uint32_t run = 64;
    for (std::uint32_t start = 0; start < count; start += run, pairs += std::size_t{2} * run) {
      std::uint32_t bits[3][run];
      float values[2 * run];
      for (std::uint32_t n = 0; n < run; ++n) {
        const auto own = philox({first + start + n, second, stream, draws.sky}, {draws.seed, draws.purpose});
        for (int word = 0; word < 3; ++word) bits[word][n] = own[word];
      }
#pragma omp simd
      for (std::size_t n = 0; n < run; ++n) {
        const float uniform =
            (static_cast<float>(bits[0][n]) + (static_cast<float>(bits[1][n]) + 0.5F) * 0x1p-32F) * 0x1p-32F;
        const float radius = std::sqrt(std::abs(2 * logarithm(uniform)));
        float cosine = 0;
        float sine = 0;
        cosine_and_sine(bits[2][n], cosine, sine);
        values[2 * n] = radius * cosine;
        values[2 * n + 1] = radius * sine;
      }
      std::copy_n(values, 2 * std::min(run, count - start), pairs);
    }
  }
};

}  // namespace

void Draws::normal_pairs(Stream stream, Interval firsts, Index second, std::complex<float>* pairs) const {
  static const int bytes = vector_bytes();
  const auto word = [](Index n) { return static_cast<std::uint32_t>(n); };
  const auto run = [&](auto instructions) {
    instructions.template run<NormalPairs>(*this, word(stream), word(firsts.begin), word(firsts.size()), word(second),
                                           reinterpret_cast<float*>(pairs));
  };
  bytes == 64 ? run(Instructions<64>()) : bytes == 32 ? run(Instructions<32>()) : run(Instructions<16>());
}

void Draws::multipoles(Stream stream, Index m, Index lmax, std::complex<float>* values) const {
  normal_pairs(stream, {m, lmax + 1}, m, values);
  for (Index n = 0; n <= lmax - m; ++n) values[n] = m == 0 ? values[n].real() : values[n] * std::sqrt(0.5F);
}

}  // namespace modal::detail

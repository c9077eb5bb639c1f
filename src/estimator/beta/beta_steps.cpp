#include "estimator/beta/beta_steps.hpp"

namespace modal::detail {

void sum_pairs(const Worker& worker, const ConstFloats& maps, Index functions, Index added,
               const Borrowed<FunctionPair>& pairs, const Floats& sums) {
  constexpr Index skies_at_once = 4;
  const Index skies = columns_of(maps) / functions;
  for (Index first = 0; first < skies; first += skies_at_once) {
    const Index last = std::min(first + skies_at_once, skies);
    worker.for_each_run(
        "Modal::Beta::mean_pairs", rows_of(sums), columns_of(sums), KOKKOS_LAMBDA(Interval points, Index pair) {
          const float* left[skies_at_once];
          const float* right[skies_at_once];
          float weights[skies_at_once];
          for (Index n = 0; n < skies_at_once; ++n) {
            const Index sky = first + n < last ? first + n : first;
            left[n] = &maps(0, sky * functions + pairs(pair).first);
            right[n] = &maps(0, sky * functions + pairs(pair).second);
            weights[n] = first + n >= last ? 0 : sky < added ? 1 : -1;
          }
          float* out = &sums(0, pair);
          MODAL_SIMD
          for (Index point = points.begin; point < points.end; ++point) {
            float sum = 0;
            for (Index n = 0; n < skies_at_once; ++n) sum += weights[n] * left[n][point] * right[n][point];
            out[point] = first > 0 ? out[point] + sum : sum;
          }
        });
  }
}

void sum_skies(const Worker& worker, const ConstFloats& maps, const Cube& cube, const Floats& sum) {
  const Index a = cube.skies[0] * columns_of(sum);
  const Index b = cube.skies[1] * columns_of(sum);
  const Index c = cube.skies[2] * columns_of(sum);
  const float of_b = cube.signs[1];
  const float of_c = cube.signs[2];
  worker.for_each(
      "Modal::Beta::cube", rows_of(sum), columns_of(sum), KOKKOS_LAMBDA(Index point, Index i) {
        sum(point, i) = maps(point, a + i) + of_b * maps(point, b + i) + of_c * maps(point, c + i);
      });
}

void add_three_terms(const Worker& worker, const ConstFloats& t, Index parts, const ThreeTerms& terms, double factor,
                     const Block& sums) {
  const Index pairs = rows_of(t);
  const Index skies = columns_of(sums);
  const ConstFloats by_sky(t.data(), t.size() / (skies * parts), skies * parts);
  worker.for_each(
      "Modal::Beta::terms", rows_of(sums), skies, KOKKOS_LAMBDA(Index n, Index sky) {
        double sum = 0;
        for (Index column = sky; column < skies * parts; column += skies) {
          for (Index term = 0; term < 3; ++term) sum += by_sky(terms.offset(term, n, pairs), column);
        }
        sums(n, sky) += factor * sum;
      });
}

void add_columns(const Block& parts, const Block& sum) {
  const Index count = columns_of(parts);
  Worker().for_each(
      "Modal::Beta::add_rings", rows_of(parts), 1, KOKKOS_LAMBDA(Index n, Index) {
        for (Index ring = 0; ring < count; ++ring) {
          sum(n, 0) += parts(n, ring);
          parts(n, ring) = 0;
        }
      });
}

void take_orders(const Worker& worker, const RingRun& run, const ConstFloats& series, bool is_reversed,
                 const Floats& orders) {
  const Index rings = run.rings.size();
  const Index highest = run.highest_m;
  const Index points = run.points;
  const Index width = 2 * highest + 1;
  worker.for_each_run(
      "Modal::Beta::orders", width, rings * columns_of(orders), KOKKOS_LAMBDA(Interval some, Index n) {
        const float* from = &series(2 * points * (n % rings), n / rings);
        float* to = &orders(2 * width * (n % rings), n / rings);
        if (is_reversed) {
          for (Index at = some.begin; at < some.end; ++at) {
            const Index place = at <= highest ? highest - at : points + highest - at;
            to[2 * at] = from[2 * place];
            to[2 * at + 1] = from[2 * place + 1];
          }
          return;
        }
        const Index middle = 2 * smaller(some.end, some.begin > highest ? some.begin : highest);
        MODAL_SIMD
        for (Index at = 2 * some.begin; at < middle; ++at) to[at] = from[at + 2 * (points - highest)];
        MODAL_SIMD
        for (Index at = middle; at < 2 * some.end; ++at) to[at] = from[at - 2 * highest];
      });
}

}  // namespace modal::detail

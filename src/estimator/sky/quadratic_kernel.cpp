#include "estimator/sky/quadratic_kernel.hpp"

#include "harmonics/filtered_maps.hpp"

namespace modal::detail {
namespace {

using HostFloats = BlockOf<float, Kokkos::HostSpace>;

/// Normalises the form's filters, and returns its coefficients as (pair, i) with their norms.
std::vector<float> normalised_coefficients(QuadraticForm& form) {
  const std::vector<double> inner = normalise(form.input);
  const std::vector<double> outer = normalise(form.output);
  std::vector<float> coefficients;
  for (Index i = 0; i < form.coefficients.extent(0); ++i) {
    for (Index n = 0; n < length(form.pairs); ++n) {
      const double value =
          form.coefficients(i, n) * outer[i % length(outer)] * inner[form.pairs[n].first] * inner[form.pairs[n].second];
      coefficients.push_back(std::abs(value) > 1e-20 ? static_cast<float>(value) : 0);
    }
  }
  return coefficients;
}

/// products(point, n) = the product of the two maps of pair n, one from each sky. The second sky's start at `other`.
void multiply_maps(const Worker& worker, const ConstFloats& maps, Index other, const Borrowed<FunctionPair>& pairs,
                   const Floats& products) {
  worker.for_each(
      "Modal::Harmonics::pairs", rows_of(products), columns_of(products), KOKKOS_LAMBDA(Index point, Index n) {
        const Index j = pairs(n).first;
        const Index k = pairs(n).second;
        products(point, n) = 0.5F * (maps(point, j) * maps(point, other + k) + maps(point, other + j) * maps(point, k));
      });
}

/// `skies` has one column or two, and `results` one for each of the form's.
void add_form(QuadraticForm form, const FilteredMaps& transform, const ConstFloats& skies, const Floats& results) {
  const Vector<const float> values = upload("Modal::Quadratic::coefficients", normalised_coefficients(form));
  const Vector<const FunctionPair> pairs = upload("Modal::Quadratic::pairs", form.pairs);
  const Index count = form.input.count();
  const ConstFloats coefficients(values.data(), pairs.size(), count * columns_of(results));
  const FilterViews input(form.input);
  const FilterViews output(form.output);
  const Executor& executor = transform.executor();
  const Index widest = transform.widest_run();
  const Index run = executor.uses_teams() ? 512 : widest;
  const Index columns = count * std::max(columns_of(skies), columns_of(results));
  const ScratchOf<float> all_maps("Modal::Quadratic::maps", widest * columns, executor);
  const ScratchOf<float> all_products("Modal::Quadratic::products", run * rows_of(pairs), executor);

  for (Interval rest{0, length(transform.rings())}; rest.size() > 0;) {
    const Interval block = transform.first_block(rest);
    rest.begin = block.end;
    transform.sum_over_multipoles(block, input, skies, 0);
    const std::vector<RingRun> runs = transform.runs_in(block);
    executor.run("Modal::Quadratic::rings", length(runs), [&](const Worker& worker, Index n) {
      const Floats maps = all_maps.block(worker, runs[n].stride(), columns);
      const auto of_sky = [&](Index sky) { return columns_of(maps, scaled({sky, sky + 1}, count)); };
      for (Index sky = 0; sky < columns_of(skies); ++sky) transform.make_maps(worker, block, runs[n], sky, of_sky(sky));
      for (Index first = 0; first < runs[n].rows(); first += run) {
        const Floats some = rows_of(maps, {first, std::min(first + run, runs[n].rows())});
        const Floats products = all_products.block(worker, rows_of(some), rows_of(pairs));
        multiply_maps(worker, some, count * (columns_of(skies) - 1), borrow(pairs), products);
        worker.gemm(Op::plain, Op::plain, products, coefficients, 0.0, columns_of(some, {0, columns_of(coefficients)}));
      }
      for (Index sky = 0; sky < columns_of(results); ++sky)
        transform.make_waves(worker, block, runs[n], sky, of_sky(sky));
    });
    transform.sum_over_rings(block, output, results);
  }
}

std::vector<WhitenedSky> sum_forms(const std::vector<QuadraticForm>& forms,
                                   const std::vector<const WhitenedSky*>& skies, const Parallelism& parallelism) {
  static_assert(results_at_once <= FilteredMaps::batch);
  const Filters& filters = forms.front().input;
  const Index lmax = filters.order().lmax;
  const Index count = forms.front().coefficients.extent(0) / filters.count();
  const Index rows = 2 * length(*skies.front());
  const auto on_host = [=](const WhitenedSky& sky) {
    return HostFloats(const_cast<float*>(reinterpret_cast<const float*>(sky.data())), rows, 1);
  };
  const auto column = [=](const MatrixOf<float>& matrix, Index n) { return Floats(matrix.data() + n * rows, rows, 1); };
  const MatrixOf<float> sources = uninitialised<float>("Modal::Quadratic::skies", rows, length(skies));
  const MatrixOf<float> sums = uninitialised<float>("Modal::Quadratic::sums", rows, count);
  Kokkos::deep_copy(sums, 0.0F);
  for (Index n = 0; n < length(skies); ++n) Kokkos::deep_copy(column(sources, n), on_host(*skies[n]));
  {
    const Index held = std::max(count, length(skies));
    const auto point_bytes = static_cast<double>(4 * (held * filters.count() + length(forms.front().pairs)));
    const FilteredMaps transform(std::make_shared<RingGrid>(ring_pairs(lmax)),
                                 {FilterViews(filters).layout, lmax, 0, filters.count(), held, point_bytes},
                                 parallelism);
    for (const QuadraticForm& form : forms) add_form(form, transform, whole(sources), whole(sums));
  }
  std::vector<WhitenedSky> results(count);
  for (Index n = 0; n < count; ++n)
    Kokkos::deep_copy(on_host(results[n] = large_vector<std::complex<float>>(rows / 2)), column(sums, n));
  return results;
}

}  // namespace

WhitenedSky apply_forms(const std::vector<QuadraticForm>& forms, const WhitenedSky& sky,
                        const Parallelism& parallelism) {
  return forms.empty() ? WhitenedSky(sky.size()) : std::move(sum_forms(forms, {&sky}, parallelism).front());
}

std::vector<WhitenedSky> apply_to_both(const QuadraticForm& form, const WhitenedSky& sky, const WhitenedSky& other,
                                       const Parallelism& parallelism) {
  return sum_forms({form}, {&sky, &other}, parallelism);
}

}  // namespace modal::detail

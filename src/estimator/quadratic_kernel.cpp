#include "estimator/quadratic_kernel.hpp"

#include "harmonics/filtered_maps.hpp"

namespace modal::detail {
namespace {

using HostFloats = BlockOf<float, Kokkos::HostSpace>;

/// Normalises the form's filters, and returns its coefficients as (pair, i) with their norms.
std::vector<float> normalised_coefficients(QuadraticForm& form) {
  const std::vector<double> inner = normalise(form.input);
  const std::vector<double> outer = normalise(form.output);
  std::vector<float> coefficients;
  for (Index i = 0; i < length(outer); ++i) {
    for (Index n = 0; n < length(form.pairs); ++n) {
      const double value =
          form.coefficients(i, n) * outer[i] * inner[form.pairs[n].first] * inner[form.pairs[n].second];
      coefficients.push_back(std::abs(value) > 1e-20 ? static_cast<float>(value) : 0);
    }
  }
  return coefficients;
}

/// products(point, n) = the product of the two maps of pair n.
void multiply_maps(const Worker& worker, const ConstFloats& maps, const Borrowed<FunctionPair>& pairs,
                   const Floats& products) {
  worker.for_each(
      "Modal::Harmonics::pairs", rows_of(products), columns_of(products), KOKKOS_LAMBDA(Index point, Index n) {
        products(point, n) = maps(point, pairs(n).first) * maps(point, pairs(n).second);
      });
}

void add_form(QuadraticForm form, const FilteredMaps& transform, const ConstFloats& sky, const Floats& result) {
  const Vector<const float> values = upload("Modal::Quadratic::coefficients", normalised_coefficients(form));
  const Vector<const FunctionPair> pairs = upload("Modal::Quadratic::pairs", form.pairs);
  const Index count = form.input.count();
  const ConstFloats coefficients(values.data(), pairs.size(), count);
  const FilterViews input(form.input);
  const FilterViews output(form.output);
  const Executor& executor = transform.executor();
  const Index widest = transform.widest_run();
  const Index run = executor.uses_teams() ? 512 : widest;
  const ScratchOf<float> all_maps("Modal::Quadratic::maps", widest * count, executor);
  const ScratchOf<float> all_products("Modal::Quadratic::products", run * rows_of(pairs), executor);

  for (Interval rest{0, length(transform.rings())}; rest.size() > 0;) {
    const Interval block = transform.first_block(rest);
    rest.begin = block.end;
    transform.sum_over_multipoles(block, input, sky, 0);
    const std::vector<RingRun> runs = transform.runs_in(block);
    executor.run("Modal::Quadratic::rings", length(runs), [&](const Worker& worker, Index n) {
      const Floats maps = all_maps.block(worker, runs[n].stride(), count);
      transform.make_maps(worker, block, runs[n], 0, maps);
      for (Index first = 0; first < runs[n].rows(); first += run) {
        const Floats some = rows_of(maps, {first, std::min(first + run, runs[n].rows())});
        const Floats products = all_products.block(worker, rows_of(some), rows_of(pairs));
        multiply_maps(worker, some, borrow(pairs), products);
        worker.gemm(Op::plain, Op::plain, products, coefficients, 0.0, some);
      }
      transform.make_waves(worker, block, runs[n], maps);
    });
    transform.sum_over_rings(block, output, result);
  }
}

}  // namespace

WhitenedSky apply_forms(const std::vector<QuadraticForm>& forms, const WhitenedSky& sky,
                        const Parallelism& parallelism) {
  WhitenedSky result = sky;
  const HostFloats host(reinterpret_cast<float*>(result.data()), 2 * result.size(), 1);
  const MatrixOf<float> source = uninitialised<float>("Modal::Quadratic::sky", rows_of(host), 1);
  const MatrixOf<float> sum("Modal::Quadratic::sum", rows_of(host), 1);
  Kokkos::deep_copy(source, host);
  if (!forms.empty()) {
    const Filters& filters = forms.front().input;
    const Index lmax = filters.order().lmax;
    const auto point_bytes = static_cast<double>(4 * (filters.count() + length(forms.front().pairs)));
    const FilteredMaps transform(std::make_shared<RingGrid>(ring_pairs(lmax)),
                                 {FilterViews(filters).layout, lmax, 0, filters.count(), 1, point_bytes}, parallelism);
    for (const QuadraticForm& form : forms) add_form(form, transform, whole(source), whole(sum));
  }
  Kokkos::deep_copy(host, sum);
  return result;
}

}  // namespace modal::detail

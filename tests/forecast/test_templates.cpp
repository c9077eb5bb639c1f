// The biases of late-time templates against plain sums, and the fits with them against closed forms.

#include <algorithm>
#include <cmath>

#include "basis/modes.hpp"
#include "forecast/late_terms.hpp"
#include "numerics/linear_algebra.hpp"
#include "pipeline/stored_forecast.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

constexpr int templates_lmax = 18;
constexpr double microkelvin = 1 / 2.7255e6;
const std::string template_job = small_sky(templates_lmax, 35) + "radial.refine: 0.3\nshapes: [local, equilateral]\n";

double falling(double l) { return 1 / (1 + l / 7); }
double crossed(double l) { return 1e-2 / std::pow(l + 1, 3); }

void write_template_curves(const Sandbox& box) {
  box.write("falling.txt", curve_text("", {falling}));
  box.write("flat.txt", curve_text("", {[](double) { return 0.01; }}));
  box.write("crossed.txt", curve_text("", {crossed}));
}

/// The bispectrum of T and E themselves, at one ordered triple.
using SkyBispectrum = std::function<double(const std::array<int, 3>& l, const std::array<Index, 3>& fields)>;

SkyBispectrum emission(const std::function<double(double, double, double)>& in_microkelvin) {
  return [=](const std::array<int, 3>& l, const std::array<Index, 3>& fields) {
    double sum = 0;
    for (const auto& [a, b, c] : orderings) sum += in_microkelvin(l[a], l[b], l[c]) / 6;
    return fields == std::array<Index, 3>{} ? sum * std::pow(microkelvin, 3) : 0;
  };
}

SkyBispectrum lensed_by_crossed(const Experiment& experiment) {
  return [&](const std::array<int, 3>& l, const std::array<Index, 3>& fields) {
    double sum = 0;
    for (const auto& [a, b, c] : orderings) {
      const int spin = fields[c] == polarisation ? 2 : 0;
      if (fields[a] != temperature) continue;
      sum += (l[a] * (l[a] + 1) + l[b] * (l[b] + 1) - l[c] * (l[c] + 1)) / 2.0 *
             wigner_3j(l[c], l[a], l[b], spin, 0, -spin) / wigner_3j(l[c], l[a], l[b], 0, 0, 0) * microkelvin *
             crossed(l[a]) * experiment.lensed.between(Field(fields[b]), Field(fields[c]))[l[b]];
    }
    return sum;
  };
}

/// Sums the inner product of a bispectrum with each late mode over every ordered triple.
std::vector<double> plain_beta(const BandBases& bases, const SkyBispectrum& bispectrum) {
  const Decorrelation fields = decorrelate(bases.experiment->total, bases.fields());
  const Index count = length(bases.fields());
  const Problem late = late_side_of(bases, bases.lmax());
  std::vector<Triple> triples;
  std::vector<double> values;
  constexpr int span = templates_lmax - 1;
  for (int n = 0; n < span * span * span; ++n) {
    const std::array l{2 + n % span, 2 + n / span % span, 2 + n / span / span};
    const int sum = l[0] + l[1] + l[2];
    if (sum % 2 == 1 || 2 * *std::max_element(l.begin(), l.end()) > sum) continue;
    const double weight = h_squared(l[0], l[1], l[2]);
    std::vector<double> own(count * count * count);
    for (Index x = 0; x < length(own); ++x) own[x] = bispectrum(l, assigned_fields(x, count));
    for (Index assignment = 0; assignment < length(own); ++assignment) {
      const auto f = assigned_fields(assignment, count);
      double value = 0;
      for (Index other = 0; other < length(own); ++other) {
        const auto x = assigned_fields(other, count);
        value +=
            fields.mix(f[0], x[0], l[0]) * fields.mix(f[1], x[1], l[1]) * fields.mix(f[2], x[2], l[2]) * own[other];
      }
      for (int side = 0; side < 3; ++side) value /= v_factor(l[side]) * std::sqrt(fields.variance(f[side], l[side]));
      triples.push_back({{l[0], l[1], l[2]}, f});
      values.push_back(weight * value);
    }
  }
  return multiply(Array({1, length(values)}, values), late_modes_at(late, triples)).values();
}

}  // namespace

TEST_CASE("each kind of template has the beta of a plain sum, for T and for T and E", "[templates]") {
  const Sandbox box;
  write_template_curves(box);
  box.result(template_job + "fields: " + GENERATE("[T]", "[T, E]") +
             "\ntemplates:\n"
             "- {name: point_sources, amplitude: 1e-3}\n"
             "- {name: a, product: [falling.txt, falling.txt, flat.txt]}\n"
             "- {name: b, lensed: crossed.txt}\n"
             "- {name: c, formula: (1 + l1 / l2) / (l1 + l2 + l3), amplitude: 1e-3}\n");
  const StoredResult stored = read_result(box / "in.h5");
  std::vector<Array> by_path;
  for (const KernelPath path : {KernelPath::automatic, KernelPath::batches}) {
    std::vector<Band> bands = stored.bands;
    ProjectedTemplates templates(bands, stored.templates, {0, path});
    Reporter reporter;
    by_path.push_back(templates.betas(0, templates.biasing(), reporter).beta);
  }
  const BandBases& bases = stored.bands.front().bases;
  const std::pair<SkyBispectrum, double> expected[] = {
      {emission([](double, double, double) { return 1; }), 1e-9},
      {emission([](double a, double b, double) { return 0.01 * falling(a) * falling(b); }), 1e-5},
      {lensed_by_crossed(*bases.experiment), 1e-5},
      {emission([](double a, double b, double c) { return (1 + a / b) / (a + b + c); }), 1e-4}};
  const Array gram = stored.bands.front().matrices.projection.gram;
  for (Index x = 0; x < 4; ++x) {
    CAPTURE(x);
    const Index modes = gram.extent(0);
    const Array plain({modes, 1}, plain_beta(bases, expected[x].first));
    for (const Array& found : by_path)
      CHECK(column_error(Array({modes, 1}, {&found(1 + x, 0), &found(1 + x, 0) + modes}), plain, &gram) <
            expected[x].second);
  }
}

TEST_CASE("a listed lensing has the forecast's lensing bias, times its amplitude", "[templates]") {
  const Sandbox box;
  const Hdf5Reader file =
      box.result(small_sky(200, 10) + "shapes: [local, orthogonal]\ntemplates: [{name: lensing, amplitude: 0.5}]");
  for (Index s = 0; s < 2; ++s)
    CHECK(file.array("/forecast/templates/bias")(0, s) ==
          Approx(0.5 * file.numbers("/forecast/lensing_bias")[s]).epsilon(1e-9));
  CHECK_THAT(file.numbers("/forecast/sigma_with_templates"),
             matchers::Approx(file.numbers("/forecast/sigma")).epsilon(1e-9));
  // So few modes hold little of the acoustic peaks.
  CHECK(file.numbers("/forecast/templates/late_share")[0] < 0.95);
  CHECK_THAT(box.read("stdout"), Contains("bias / sigma"));
}

TEST_CASE("a prior widens sigma as the closed form for one template says", "[templates]") {
  const Sandbox box;
  const std::string input =
      template_job + "experiment.fsky: 0.5\ntemplates: [{name: point_sources, amplitude: 1, error: ";
  const double alone = box.result(input + "0}]").numbers("/forecast/templates/sigma")[0];
  const double width = GENERATE(0.3, 2.0, 1e9);
  box.result(input + (width > 1e3 ? "free" : fmt::format("{}", width * alone)) + "}]");
  Reporter reporter;
  const Forecast found = StoredForecaster(box / "in.h5").constrain({standard_shapes()}, false, reporter);
  for (Index s = 0; s < 3; ++s) {
    const double correlation = found.template_bias(0, s) * alone / found.sigma[s];
    CHECK(std::abs(correlation) > 0.01);
    const double absorbed = correlation * correlation / (1 + 1 / (width * width));
    CHECK(found.sigma_with_templates[s] == Approx(found.sigma[s] / std::sqrt(1 - absorbed)).epsilon(1e-7));
  }
}

TEST_CASE("two equal free templates are named, and cost what one does", "[templates]") {
  const Sandbox box;
  write_template_curves(box);
  const std::string one = template_job + "templates:\n- {name: point_sources, amplitude: 0, error: free}\n";
  const std::vector<double> expected = box.result(one).numbers("/forecast/sigma_with_templates");
  const std::string kind = GENERATE("product: [flat.txt, flat.txt, flat.txt]", "formula: 1e-6");
  CHECK_THAT(box.result(one + "- {name: again, error: free, " + kind + "}").numbers("/forecast/sigma_with_templates"),
             matchers::Approx(expected).epsilon(1e-3));
  CHECK_THAT(box.read("stderr"), Contains("the templates point_sources and again are equal"));
}

TEST_CASE("a reused result keeps its templates without their files, and takes new ones", "[templates]") {
  const Sandbox box;
  write_template_curves(box);
  const std::string both =
      "templates: [{name: a, lensed: crossed.txt, error: free}, {name: b, product: [falling.txt, flat.txt, "
      "flat.txt]}]\n";
  const Hdf5Reader first = box.result(template_job + both + "output: in.h5");
  const Array biases = first.array("/forecast/templates/bias");
  const double sigma = first.numbers("/forecast/sigma_with_templates")[1];
  std::filesystem::rename(box / "in.h5", box / "first.h5");
  const std::string again = "reuse: first.h5\nshapes: [equilateral]\n";
  CHECK(box.result(again + "templates: [{name: c, lensed: crossed.txt}]").array("/forecast/templates/bias")(0, 0) ==
        Approx(biases(0, 1)));
  std::filesystem::remove(box / "crossed.txt");
  CHECK(box.result(again).numbers("/forecast/sigma_with_templates")[0] == Approx(sigma));
  CHECK(box.result(again + "templates: [{name: a, amplitude: 3}]").array("/forecast/templates/bias")(0, 0) ==
        Approx(3 * biases(0, 1)));
  CHECK_FALSE(box.result(again + "templates: []").has("/templates"));
}

}  // namespace modal::testing

// What the study measures the program against. Each command prints one number.
//
//   modal_baselines dgemm                     GFLOP/s of a 2000^3 product on all threads
//   modal_baselines 2d|3d TABLES LMAX         seconds that the paper's loop takes, scaled up from a part of the work
//   modal_baselines verify TABLES LMAX        the largest column error of the two loops, run whole; fails above 1e-9

#include <modal/modal.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <string>
#include <vector>

#include "core/timers.hpp"
#include "numerics/linear_algebra.hpp"
#include "paper_loops.hpp"
#include "projection/common/error_gauge.hpp"
#include "readers/tables_file.hpp"

namespace {

using namespace modal;
using namespace modal::detail;

double dgemm_gflops() {
  constexpr Index size = 2000;
  const Array factor({size, size}, std::vector<double>(size * size, 0.5));
  Array product({size, size});
  std::vector<double> seconds;
  for (int repeat = 0; repeat < 7; ++repeat) {
    const Stopwatch watch;
    multiply_add(factor, factor, Op::plain, Op::plain, product);
    seconds.push_back(watch.seconds());
  }
  std::sort(seconds.begin(), seconds.end());
  return 2e-9 * size * size * size / seconds[seconds.size() / 2];
}

double error_of_loops(const Tables& tables, const Problem& problem) {
  Options options;
  options.lmax = static_cast<int>(problem.size.lmax);
  options.integrator = Integrator::trapezium;
  options.method = Method::direct;
  const auto error = [&](Array found) {
    const Array expected = project(tables, options).gamma_prime;
    add_multiple(-1, expected.data(), found.data(), found.size());
    return raw_column_error(found, expected);
  };
  const double of_2d = error(baseline::modal2d(problem, 1).gamma_prime);
  options.weight = Weight::gosper;
  return std::max(of_2d, error(baseline::modal3d(problem, 1).gamma_prime));
}

int run(const std::vector<std::string>& words) {
  if (words == std::vector<std::string>{"dgemm"}) {
    fmt::print("{:.1f}\n", dgemm_gflops());
    return 0;
  }
  if (words.size() != 3 || (words[0] != "2d" && words[0] != "3d" && words[0] != "verify")) {
    throw InputError("usage: modal_baselines dgemm | 2d|3d|verify TABLES LMAX");
  }
  const Tables tables = read_tables(words[1]);
  const Index lmax = std::stol(words[2]);
  if (tables.cl.rank() != 1 || lmax < 2 || lmax >= tables.cl.size())
    throw InputError("the tables must be of one field and reach LMAX");
  const Problem problem = gamma_problem(tables, 2, lmax, Integrator::trapezium);
  if (words[0] == "verify") {
    const double error = error_of_loops(tables, problem);
    fmt::print("{:.1e}\n", error);
    return error <= 1e-9 ? 0 : 1;
  }
  // Parts of some seconds: about 5000 entries, or 3e7 modes at single triples.
  const Index modes = problem.size.late_modes;
  const baseline::Outcome outcome = words[0] == "2d"
                                        ? baseline::modal2d(problem, std::min(modes, 1 + modes * modes / 5000))
                                        : baseline::modal3d(problem, 1 + lmax * lmax * lmax / 24 * modes / 30'000'000);
  fmt::print("{:.2f}\n", outcome.seconds);
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  const modal::Runtime runtime;
  try {
    return run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    fmt::print(stderr, "error: {}\n", error.what());
    return 2;
  }
}

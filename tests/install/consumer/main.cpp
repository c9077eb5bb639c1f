// A program outside the project: Gamma from arrays in memory, on each half of the ranks.

#include <modal/modal.hpp>

#include <cmath>
#include <iostream>

int main() {
  const modal::Runtime runtime;
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);

  // If the projected functions are the late ones times a sqrt(C_l) / v_l, Gamma is a^3 times the integral of r^2
  // times the identity. The trapezium rule makes that integral 2.5 here.
  constexpr modal::Index multipoles = 41;
  const double a = 1 + rank % 2;
  modal::Tables tables;
  tables.r = {1, 2};
  tables.cl = modal::Array({multipoles});
  tables.late_basis = modal::Array({2, multipoles});
  tables.projected_basis = modal::Array({2, 2, multipoles});
  tables.late_modes = tables.primordial_modes = {{0, 0, 0}, {0, 0, 1}, {0, 1, 1}};
  for (int l = 2; l < multipoles; ++l) {
    tables.cl(l) = 1.0 / (l * (l + 1));
    for (int i = 0; i < 2; ++i) {
      tables.late_basis(i, l) = std::pow(l / 20.0 - 1, i);
      tables.projected_basis(i, 0, l) = tables.projected_basis(i, 1, l) =
          a * tables.late_basis(i, l) * std::sqrt(tables.cl(l)) / std::pow(2 * l + 1, 1.0 / 6);
    }
  }
  modal::Options options;
  options.integrator = modal::Integrator::trapezium;
  const modal::Array gamma = modal::project(tables, options, half).gamma;
  MPI_Comm_free(&half);

  double error = 0;
  for (int n = 0; n < 9; ++n) error += std::abs(gamma(n / 3, n % 3) - (n / 3 == n % 3 ? 2.5 * a * a * a : 0));
  std::cout << "rank " << rank << ": error " << error << '\n';
  return error < 1e-9 ? 0 : 1;
}

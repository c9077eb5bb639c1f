#pragma once

#include <vector>

#include "cosmology/transfer.hpp"
#include "io/hdf5.hpp"

namespace modal::detail {

/// Reads and checks what the fields need of a transfer file.
Transfer read_transfer(const Path& path, const std::vector<ObservedField>& fields);

// The groups that a transfer file and a result file lay out alike.

Cosmology read_cosmology(const Hdf5Reader& file, const std::string& object);
void write_cosmology(Hdf5Writer& file, const std::string& object, const Cosmology& cosmology);

Spectra read_spectra(const Hdf5Reader& file, const std::string& group, const std::vector<ObservedField>& fields);
void write_spectra(Hdf5Writer& file, const std::string& group, const Spectra& spectra);

/// TP and EP.
PerField<std::vector<double>> read_potential_spectra(const Hdf5Reader& file, const std::string& group,
                                                     const std::vector<ObservedField>& fields);
void write_potential_spectra(Hdf5Writer& file, const std::string& group, const PerField<std::vector<double>>& spectra);

/// PP, or nothing if it is missing or ends below lmax.
std::vector<double> read_potential(const Hdf5Reader& file, const std::string& group,
                                   const std::vector<ObservedField>& fields);

/// Increasing multipoles that span those of the fields.
std::vector<int> read_multipoles(const Hdf5Reader& file, const std::string& name,
                                 const std::vector<ObservedField>& fields);

/// Refuses another shape, and any value that is not finite.
Array read_finite(const Hdf5Reader& file, const std::string& name, const std::vector<Index>& shape);

}  // namespace modal::detail

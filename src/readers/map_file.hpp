#pragma once

// HEALPix maps and files of multipoles, as archives and healpy write them (docs/formats.md).

#include <optional>
#include <string>

#include "estimator/observer.hpp"
#include "io/fits.hpp"
#include "io/units.hpp"

namespace modal::detail {

/// What the user says of a file. It takes precedence over the header.
struct MapFormat {
  std::optional<TemperatureUnit> unit;
  std::optional<bool> is_nested;
};

/// Every failure is an InputError that names the file.
class MapFile {
 public:
  MapFile(const Path& path, const MapFormat& format);

  /// 0 for a file of multipoles.
  Index nside() const { return nside_; }

  /// galactic, ecliptic or equatorial; empty if it is not stated.
  std::string coordinates() const;

  bool was_simulated_here() const;

  /// The column with this title or number from 1; else the first with one of the usual titles; else the first.
  Index find_column(const std::optional<std::string>& choice, const Names& usual) const;

  /// The unit of a column's temperatures, or of their root if it is a variance.
  std::optional<TemperatureUnit> stated_unit(Index column) const;

  /// The user's, or else the stated one. Refuses if there is neither.
  TemperatureUnit unit(Index column) const;

  /// In RING order and the file's units, with NaN for bad and missing pixels.
  Pixels pixels(Index column) const;

  /// The columns of I, Q and U, or the tables of T and E, that the channels need.
  std::vector<Index> parts(const std::vector<Channel>& channels) const;

  /// The column whose unit is that of the temperatures.
  Index unit_column(const std::vector<Channel>& channels) const;

  /// Both are dimensionless. U is turned to HEALPix's convention.
  SkyMaps maps(const std::vector<Channel>& channels, double t_cmb) const;
  SkyMultipoles multipoles(const std::vector<Channel>& channels, double t_cmb);

 private:
  void read_geometry();
  Multipoles table_of_multipoles(Index table, Index lmax, Index needed, double factor);

  std::string name_;
  MapFormat format_;
  FitsReader file_;
  Names columns_;
  Index nside_ = 0;
  Index first_column_ = 0;  ///< 1 where the first holds the numbers of the pixels
  bool is_nested_ = false;
};

/// In microkelvin and RING order. A sky of E alone gets an I of zeros.
void write_map(const Path& path, const SkyMaps& maps, double t_cmb);

}  // namespace modal::detail

#pragma once

// HEALPix maps, CAR maps and files of multipoles, as archives, healpy and pixell write them (docs/formats.md).

#include <optional>
#include <string>

#include "estimator/sky/observer.hpp"
#include "io/fits.hpp"
#include "io/units.hpp"
#include "readers/image_planes.hpp"

namespace modal::detail {

/// What the user says of a file. It takes precedence over the header.
struct MapFormat {
  std::optional<TemperatureUnit> unit{};
  std::optional<bool> is_nested{};
  std::optional<bool> is_iau{};  ///< the sign of U
  Names columns{};               ///< by title or number: of I, of Q and U, or of all three; or the tables of T and E
  std::vector<Index> index{};    ///< the place on each leading axis of an image, from 0
};

/// The planes of an image count as its columns. Every failure is an InputError that names the file.
class MapFile {
 public:
  MapFile(const Path& path, const MapFormat& format);

  /// Returns the map's pixels, which are empty for a file of multipoles.
  const Geometry& geometry() const { return geometry_; }
  bool is_map() const { return !geometry_.empty(); }
  std::optional<CarImage> image() const { return planes_ ? std::optional(planes_->layout) : std::nullopt; }

  /// Returns what is doubtful in the file's layout, as warnings.
  Names doubts(bool has_polarisation) const;

  /// galactic, ecliptic or equatorial; empty if it is not stated.
  std::string coordinates() const;

  const std::string& name() const { return name_; }

  bool was_simulated_here() const;

  /// Whether the file stands for an array from Python, and is removed when the run ends.
  bool is_array() const;

  /// What the header says, with the unit of these fields' temperatures.
  MapFormat stated_format(const std::vector<ObservedField>& fields) const;

  /// Whether the pixels are in NESTED order, as the user says or else as the header does.
  std::optional<bool> is_nested() const {
    return planes_ ? false : format_.is_nested ? format_.is_nested : stated_ordering();
  }

  /// Returns the titles of the columns in lower case.
  const Names& titles() const { return columns_; }

  /// Returns the columns that hold the pixels' values, and not their numbers.
  Interval value_columns() const { return {first_column_, length(columns_)}; }

  /// Tries the titles in turn, and returns the first column that has one. A title may be a column's number from 1.
  std::optional<Index> find_column(const Names& titles) const;

  /// Returns the column with the title or number that the user chose, and refuses if there is none.
  Index chosen_column(const std::string& choice) const;

  /// The column that is titled as that of I, Q or U.
  std::optional<Index> stokes_column(char parameter) const;

  /// Whether its title is that of hits, a mask or a variance.
  bool is_auxiliary(Index column) const;

  /// Whether T would be the first of several columns for want of a title.
  bool guesses_temperature() const;

  /// These two return a column's unit just as the header writes it.
  std::string unit_text(Index column) const;
  StatedUnit written_unit(Index column) const;

  /// The unit of a column's temperatures, or of their root if it is a variance.
  std::optional<TemperatureUnit> stated_unit(Index column) const;

  /// Returns the unit that the user gave, or else the one that the header states. Refuses if there is neither.
  TemperatureUnit unit(Index column) const;

  /// Reads a column in the file's units and, for HEALPix, in the file's order. Bad and missing pixels are NaN.
  Pixels values(Index column) const;

  /// Reads a column as `values` does, and puts it in the geometry's order.
  Pixels pixels(Index column) const;

  /// The columns of I, Q and U, or the tables of T and E, that the fields need.
  std::vector<Index> parts(const std::vector<ObservedField>& fields) const;

  /// Returns advice if the tables of a file of multipoles may be others than they are taken for, and else nothing.
  std::string advice_on_tables() const;

  /// The column whose unit is that of the temperatures.
  Index unit_column(const std::vector<ObservedField>& fields) const;

  /// These two read a dimensionless sky. The multipoles start at l = 2. U is turned to HEALPix's convention, and a belt
  /// is widened to the geometry `on` with NaN.
  SkyMaps maps(const std::vector<ObservedField>& fields, double t_cmb, const Geometry& on) const;
  SeenSky multipoles(const std::vector<ObservedField>& fields, double t_cmb);

 private:
  void read_geometry();
  std::optional<std::string> keyword_of(Index column, const std::string& name) const;
  Index table_of(Field field, Index fields) const;
  std::optional<bool> stated_ordering() const;
  std::optional<bool> stated_sign() const;
  Index temperature_column() const;
  Index polarisation_column(char parameter) const;
  void read_multipoles(Index table, Index lmax, Index needed, double factor, std::complex<float>* multipoles);

  std::string name_;
  MapFormat format_;
  FitsReader file_;
  Names columns_;
  Geometry geometry_;
  std::optional<ImagePlanes> planes_;  ///< of a CAR map
  Index first_column_ = 0;             ///< 1 where the first holds the numbers of the pixels
};

/// Sets the zeros of a map to NaN if they mark where nothing was observed, and returns their number.
Index blank_zeros(Pixels& map);

/// Writes HEALPix maps in microkelvin and RING order. A sky of E alone gets an I of zeros.
void write_map(const Path& path, const SkyMaps& maps, double t_cmb);

/// Writes CAR maps in microkelvin as this image. The maps' geometry must hold the image's belt.
void write_map(const Path& path, const CarImage& image, SkyMaps maps, const Geometry& geometry, double t_cmb);

}  // namespace modal::detail

#pragma once

// The groups of a result file (docs/formats.md). Band files and calibration files hold one such group each.

#include "bands/estimates.hpp"
#include "stores/store.hpp"

namespace modal::detail {

/// Writes the group sky under the root or under a band's group. Only the root gets the projected functions.
void write_sky_group(Hdf5Writer& file, const BandBases& bases, const std::string& parent = "");
Experiment read_experiment(const Hdf5Reader& file, const std::string& parent);

BandBases read_bases(const Hdf5Reader& file, const std::string& parent, std::shared_ptr<const Experiment> experiment);

void write_band_group(Hdf5Writer& file, Index number, const Band& band);

/// Reads the groups of all the bands. It returns an empty list for a result of one band.
std::vector<Band> read_band_groups(const Hdf5Reader& file, const std::shared_ptr<const Experiment>& experiment);

/// The codec of a file that holds one band of this experiment.
Codec<Band> band_codec(const std::shared_ptr<const Experiment>& experiment);

void write_templates_group(Hdf5Writer& file, const std::vector<LateTemplate>& templates);

/// Reads the listed templates, of which an older result has none. The bands must hold the beta of those that are maps.
std::vector<LateTemplate> read_templates_group(const Hdf5Reader& file, const Experiment& experiment,
                                               const std::vector<Band>& bands);

/// These two write and read the beta of the templates' maps, under the root or under a band's group.
void write_template_maps(Hdf5Writer& file, const std::string& parent, const Band& band);
void read_template_maps(const Hdf5Reader& file, const std::string& parent, Band& band);

void write_calibration(Hdf5Writer& file, const std::string& group, const Calibration& calibration);

/// Reads a calibration, which is empty if the group is missing.
Calibration read_calibration(const Hdf5Reader& file, const std::string& group, const BandBases& bases);

/// The codec of a file that holds one calibration. The bases must outlive it.
Codec<Calibration> calibration_codec(const BandBases& bases);

void write_twin_samples(Hdf5Writer& file, const std::string& group, const TwinSamples& twins);

/// Reads the samples, which are empty if the group is missing.
TwinSamples read_twin_samples(const Hdf5Reader& file, const std::string& group, const BandBases& bases);

/// `measurement` is null where beta is in the groups of bands, and `estimate` where there are no shapes.
void write_estimate_group(Hdf5Writer& file, const MapSummary& summary, const Measurement* measurement,
                          const Estimate* estimate);

/// Reads only the names of the maps and their picture. The rest of the summary is computed again.
MapSummary read_map_summary(const Hdf5Reader& file);

Measurement read_measurement(const Hdf5Reader& file, Index maps, const BandBases& bases);

}  // namespace modal::detail

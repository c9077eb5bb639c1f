#include "io/fits.hpp"

#include <fitsio.h>
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <limits>
#include <stdexcept>

#include "core/machine.hpp"
#include "core/memory.hpp"
#include "core/refuse.hpp"

namespace modal::detail {
namespace {

std::string status_text(int status) {
  char text[FLEN_STATUS];
  fits_get_errstatus(status, text);
  fits_clear_errmsg();
  return text;
}

void require_read(int status) {
  if (status == END_OF_FILE || status == READ_ERROR) refuse("is cut off ({})", status_text(status));
  if (status != 0) refuse("is damaged: {}", status_text(status));
}

void close_quietly(void* file) {
  int status = 0;
  if (file) fits_close_file(static_cast<fitsfile*>(file), &status);
}

fitsfile* handle(const std::shared_ptr<void>& file) { return static_cast<fitsfile*>(file.get()); }

/// cfitsio takes whole records that a file lacks for zeros.
void require_whole_unit(fitsfile* file) {
  LONGLONG header = 0;
  LONGLONG data = 0;
  LONGLONG end = 0;
  int status = 0;
  require_read(fits_get_hduaddrll(file, &header, &data, &end, &status));
  if (end - IOBUFLEN >= file->Fptr->filesize) require_read(END_OF_FILE);
}

struct ColumnForm {
  int type = 0;
  LONGLONG repeat = 0, width = 0;
};

/// For an ASCII table cfitsio writes through all its pointers.
ColumnForm form_of(fitsfile* file, Index column) {
  ColumnForm form;
  int status = 0;
  require_read(fits_get_coltypell(file, static_cast<int>(column + 1), &form.type, &form.repeat, &form.width, &status));
  return form;
}

bool is_sky_image(fitsfile* file) {
  int axes = 0;
  int status = 0;
  char type[FLEN_VALUE];
  fits_get_img_dim(file, &axes, &status);
  return fits_read_key(file, TSTRING, "CTYPE1", type, nullptr, &status) == 0 && axes >= 2;
}

/// The bytes of a gzipped file, in the form in which cfitsio refers to them while it is open.
struct Unpacked {
  explicit Unpacked(const Path& path) {
    const std::unique_ptr<gzFile_s, int (*)(gzFile)> packed(gzopen(path.c_str(), "rb"), gzclose);
    constexpr int piece = 1 << 22;
    for (int count = piece; count == piece; size += count) {
      if (2 * static_cast<double>(size) > memory_bytes()) refuse("is too large to unpack in memory");
      bytes.resize(size + piece);
      count = packed ? gzread(packed.get(), &bytes[size], piece) : -1;
      if (count < 0) refuse("is damaged, and cannot be unpacked");
    }
    // cfitsio enlarges a file in memory until it reaches beyond its last unit. A whole one now does, by this byte.
    ++size;
    start = bytes.data();
  }

  std::vector<char> bytes;
  void* start = nullptr;
  std::size_t size = 0;
};

std::shared_ptr<void> open_file(const Path& path) {
  fitsfile* file = nullptr;
  int status = 0;
  std::shared_ptr<Unpacked> unpacked;
  if (leading_bytes(path, 2) == "\x1f\x8b") {
    // cfitsio would unpack it too, but takes any path that holds ".Z" for that of another format.
    unpacked = std::make_shared<Unpacked>(path);
    const auto forbid_growth = [](void*, std::size_t) -> void* { return nullptr; };
    fits_open_memfile(&file, "unpacked", READONLY, &unpacked->start, &unpacked->size, 0, forbid_growth, &status);
  } else {
    // This call takes the name as it is, with no filters in brackets and no addresses.
    fits_open_diskfile(&file, std::filesystem::absolute(path).c_str(), READONLY, &status);
  }
  std::shared_ptr<void> open(file, [unpacked](void* own) { close_quietly(own); });
  if (status != 0) refuse("is cut off or is not a FITS file ({})", status_text(status));
  return open;
}

void gzip_in_place(const Path& path) {
  std::ifstream plain(path, std::ios::binary);
  std::filesystem::remove(path);
  // Floats hardly shrink, so the fastest level serves.
  gzFile packed = gzopen(path.c_str(), "wb1");
  bool is_good = packed != nullptr;
  std::vector<char> piece(std::size_t{1} << 20);
  while (is_good && plain.read(piece.data(), length(piece)).gcount() > 0)
    is_good = gzwrite(packed, piece.data(), static_cast<unsigned>(plain.gcount())) > 0;
  if (gzclose(packed) != Z_OK || !is_good || !plain.eof()) throw std::runtime_error(std::strerror(errno));
}

using Keywords = std::vector<std::pair<std::string, std::string>>;

void write_keywords(fitsfile* file, const Keywords& keywords, int& status) {
  for (const auto& [name, value] : keywords) {
    if (value.find_first_not_of("0123456789") == std::string::npos) {
      fits_write_key_lng(file, name.c_str(), std::stoll(value), nullptr, &status);
    } else {
      fits_write_key_str(file, name.c_str(), value.c_str(), nullptr, &status);
    }
  }
}

/// Calls write(file, status). cfitsio's calls do nothing once one has failed.
template <class Write>
void write_fits(const Path& path, const Write& write) {
  replace_file(path, [&](const Path& partial) {
    fitsfile* file = nullptr;
    int status = 0;
    if (fits_create_diskfile(&file, partial.c_str(), &status) != 0) throw std::runtime_error(status_text(status));
    write(file, status);
    if (fits_close_file(file, &status) != 0) throw std::runtime_error(status_text(status));
    if (path.extension() == ".gz") gzip_in_place(partial);
  });
}

}  // namespace

FitsReader::FitsReader(const Path& path, bool takes_images) {
  if (!starts_as_fits(path)) refuse("is not a FITS file");
  file_ = open_file(path);
  fitsfile* file = handle(file_);
  int kind = 0;
  int status = 0;
  std::vector<int> images;
  for (int number = 1; fits_movabs_hdu(file, number, &kind, &status) == 0; ++number) {
    if (kind != IMAGE_HDU) tables_.push_back(number);
    if (kind == IMAGE_HDU && is_sky_image(file)) images.push_back(number);
  }
  fits_clear_errmsg();
  is_image_ = takes_images && !images.empty();
  if (is_image_) tables_ = images;
  if (tables_.empty())
    refuse("has no table: it is cut off, or an image{}",
           takes_images ? " without the coordinates CTYPE1 and CTYPE2" : ", which is not read");
  select(0);
}

void FitsReader::move_to(Index table) const {
  int status = 0;
  require_read(fits_movabs_hdu(handle(file_), tables_.at(table), nullptr, &status));
}

void FitsReader::select(Index table) {
  move_to(table);
  selected_ = table;
}

std::optional<std::string> FitsReader::keyword_in_unit(const std::string& name, int unit) const {
  char value[FLEN_VALUE];
  int status = 0;
  fits_movabs_hdu(handle(file_), unit, nullptr, &status);
  fits_read_key(handle(file_), TSTRING, name.c_str(), value, nullptr, &status);
  fits_clear_errmsg();
  move_to(selected_);
  return status == 0 ? std::optional<std::string>(trimmed(value)) : std::nullopt;
}

std::optional<std::string> FitsReader::own_keyword(const std::string& name, Index table) const {
  return keyword_in_unit(name, tables_.at(table));
}

std::optional<std::string> FitsReader::keyword(const std::string& name, Index table) const {
  const std::optional<std::string> own = own_keyword(name, table);
  return own ? own : keyword_in_unit(name, 1);
}

Names FitsReader::column_names() const {
  int count = 0;
  int status = 0;
  require_read(fits_get_num_cols(handle(file_), &count, &status));
  Names names;
  for (int n = 1; n <= count; ++n) names.push_back(lower_case(keyword(fmt::format("TTYPE{}", n)).value_or("")));
  return names;
}

bool FitsReader::is_numeric(Index column) const {
  const int type = form_of(handle(file_), column).type;
  return type > 0 && type != TSTRING && type != TBIT && type != TCOMPLEX && type != TDBLCOMPLEX;
}

Index FitsReader::column_size(Index column) const {
  if (!is_numeric(column)) refuse("column {} does not hold a fixed count of real numbers", column + 1);
  const LONGLONG repeat = form_of(handle(file_), column).repeat;
  int status = 0;
  LONGLONG rows = 0;
  require_read(fits_get_num_rowsll(handle(file_), &rows, &status));
  if (8.0 * static_cast<double>(rows) * static_cast<double>(repeat) > memory_bytes()) {
    refuse("column {} has {} rows of {} values, more than the memory holds", column + 1, rows, repeat);
  }
  return rows * repeat;
}

std::vector<double> FitsReader::column(Index column) const {
  const int number = static_cast<int>(column + 1);
  const Index size = column_size(column);
  require_whole_unit(handle(file_));
  std::vector<double> values = large_vector<double>(size);
  int status = 0;
  int has_null = 0;
  if (form_of(handle(file_), column).type == TLOGICAL) {
    std::vector<char> flags(values.size());
    fits_read_col(handle(file_), TLOGICAL, number, 1, 1, length(values), nullptr, flags.data(), &has_null, &status);
    std::copy(flags.begin(), flags.end(), values.begin());
  } else {
    double null = std::numeric_limits<double>::quiet_NaN();
    fits_read_col(handle(file_), TDOUBLE, number, 1, 1, length(values), &null, values.data(), &has_null, &status);
  }
  require_read(status);
  return values;
}

std::vector<Index> FitsReader::image_shape(Index image) const {
  move_to(image);
  constexpr int most_axes = 8;
  std::array<LONGLONG, most_axes> sizes{};
  int axes = 0;
  int status = 0;
  require_read(fits_get_img_paramll(handle(file_), most_axes, nullptr, &axes, sizes.data(), &status));
  if (axes > most_axes) refuse("has {} axes, more than {}", axes, most_axes);
  if (std::count(sizes.begin(), sizes.begin() + axes, 0) > 0) refuse("has an image with no pixels");
  return {sizes.rend() - axes, sizes.rend()};
}

std::vector<double> FitsReader::plane(Index image, Index number) const {
  const std::vector<Index> shape = image_shape(image);
  require_whole_unit(handle(file_));
  std::vector<double> values = large_vector<double>(shape.back() * shape[shape.size() - 2]);
  double null = std::numeric_limits<double>::quiet_NaN();
  int has_null = 0;
  int status = 0;
  require_read(fits_read_img(handle(file_), TDOUBLE, 1 + number * length(values), length(values), &null, values.data(),
                             &has_null, &status));
  return values;
}

void write_fits_table(const Path& path, const std::vector<FitsColumn>& columns, Index per_row,
                      const std::vector<std::pair<std::string, std::string>>& keywords) {
  write_fits(path, [&](fitsfile* file, int& status) {
    const std::string form = fmt::format("{}E", per_row);
    std::vector<char*> names;
    std::vector<char*> units;
    std::vector<char*> forms(columns.size(), const_cast<char*>(form.c_str()));
    for (const FitsColumn& column : columns) {
      names.push_back(const_cast<char*>(column.name.c_str()));
      units.push_back(const_cast<char*>(column.unit.c_str()));
    }
    const Index count = length(*columns.front().values);
    fits_create_tbl(file, BINARY_TBL, count / per_row, static_cast<int>(columns.size()), names.data(), forms.data(),
                    units.data(), "xtension", &status);
    write_keywords(file, keywords, status);
    std::vector<float> cells(64 * per_row);
    for (Index first = 0; first < count; first += length(cells)) {
      const Index some = std::min(length(cells), count - first);
      for (std::size_t n = 0; n < columns.size(); ++n) {
        for (Index m = 0; m < some; ++m)
          cells[m] = static_cast<float>(columns[n].factor * (*columns[n].values)[first + m]);
        fits_write_col(file, TFLOAT, static_cast<int>(n + 1), first / per_row + 1, 1, some, cells.data(), &status);
      }
    }
  });
}

void write_fits_image(const Path& path, const ImageAxes& axes, const std::vector<std::vector<float>>& planes,
                      const std::vector<std::pair<std::string, std::string>>& keywords) {
  write_fits(path, [&](fitsfile* file, int& status) {
    std::array<LONGLONG, 3> sizes{axes.sizes[0], axes.sizes[1], length(planes)};
    fits_create_imgll(file, FLOAT_IMG, planes.size() > 1 ? 3 : 2, sizes.data(), &status);
    write_keywords(file, {{"WCSAXES", "2"}}, status);
    for (const int axis : {0, 1}) {
      const auto key = [&](const char* name) { return fmt::format("{}{}", name, axis + 1); };
      write_keywords(file, {{key("CTYPE"), axes.types[axis]}, {key("CUNIT"), "deg"}}, status);
      for (const auto& [name, values] : {std::pair("CRVAL", axes.references), std::pair("CRPIX", axes.reference_pixels),
                                         std::pair("CDELT", axes.steps)})
        fits_write_key_dbl(file, key(name).c_str(), values[axis], -15, nullptr, &status);
    }
    write_keywords(file, keywords, status);
    for (Index n = 0; n < length(planes); ++n)
      fits_write_img(file, TFLOAT, 1 + n * length(planes[n]), length(planes[n]), const_cast<float*>(planes[n].data()),
                     &status);
  });
}

}  // namespace modal::detail

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/random.hpp"
#include "fuzz/readers.hpp"
#include "io/heading.hpp"
#include "io/text.hpp"
#include "io/text_table.hpp"
#include "keys/settings.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

std::string replaced(const std::string& text, char old, const std::string& with) {
  return fmt::to_string(fmt::join(split(text, {&old, 1}), with));
}

/// ASCII text in one of five encodings and three line ends.
std::string saved_somehow(const std::string& text, Random& random) {
  const char* ends[] = {"\n", "\r\n", "\r"};
  const Index encoding = random.below(5);
  const char* marks[] = {"", "\xEF\xBB\xBF", "\xFF\xFE", "\xFE\xFF", ""};
  std::string bytes = marks[encoding];
  for (const char letter : replaced(text, '\n', ends[random.below(3)])) {
    bytes += encoding < 2 ? std::string{letter} : encoding == 3 ? std::string{'\0', letter} : std::string{letter, '\0'};
  }
  return bytes;
}

}  // namespace

TEST_CASE("a table reads the same however it was saved", "[io]") {
  Random random(1);
  const std::vector<std::string> separators{" ", "\t", ",", ", ", ";", "   ", " ; "};
  const std::vector<std::string> tops{"", "Run 2 of the noise curves\n", "# a comment, 3 4\n\n", "sep=;\nl;value\n",
                                      "% note\n"};
  for (int trial = 0; trial < 500; ++trial) {
    const std::string& separator = separators[random.below(length(separators))];
    const bool decimal_comma = separator.find_first_of(";\t") != std::string::npos && random.below(2) == 0;
    const Index style = random.below(4);
    Array expected({1 + random.below(5), 2 + random.below(4)});
    std::string text = tops[random.below(length(tops))];
    for (Index row = 0; row < expected.extent(0); ++row) {
      std::vector<std::string> cells;
      for (Index column = 0; column < expected.extent(1); ++column) {
        expected(row, column) = random.centred() * std::pow(10.0, random.below(40) - 20);
        std::string cell = fmt::format("{:+.16E}", expected(row, column));
        cell = replaced(replaced(cell, 'E', style == 1 ? "D" : "e"), '.', decimal_comma ? "," : ".");
        cells.push_back(style == 2 ? '"' + cell + '"' : cell);
      }
      text += fmt::to_string(fmt::join(cells, separator));
      text += style == 3 ? fmt::format("{0} # remark\n{0}\n", separator) : "\n";
    }
    CAPTURE(text);
    const Array found = parse_text_table(saved_somehow(text, random), "file").values;
    REQUIRE(found.shape() == expected.shape());
    REQUIRE(found.values() == expected.values());
  }
}

TEST_CASE("a doubtful table is refused by its line", "[io]") {
  const auto [text, message] =
      GENERATE(table<std::string, std::string>({{"0 0 x\n0 0 1\n", "file:1: 'x' in column 3"},
                                                {"i,j,k\n#DIV/0!,0,0\n0,0,1\n", "file:2: '#DIV/0!'"},
                                                {"about 0,0,0\n0,0,1\n", "file:1: 'about 0'"},
                                                {"1 2\n\n3 nan\n", "file:3: 'nan'"},
                                                {"1 2\n3 4 5\n", "file:2: has 3 columns"},
                                                {"1,,2\n", "file:1: column 2 is empty"},
                                                {"1;1,234\n", "decimals or thousands"},
                                                {"1\t1,5\n2\t2.5\n", "one decimal mark"},
                                                {"1 5%\n", "'5%'"},
                                                {"1 2\ntotal 3\n", "file:2: 'total'"},
                                                {"# nothing\n", "no rows"},
                                                {std::string("\x89HDF\0\0", 6), "not a text file"}}));
  CHECK_THROWS_WITH(parse_text_table(text, "file"), Contains(message));
}

TEST_CASE("columns of text are passed over, and keep their numbers", "[io]") {
  const std::string text = GENERATE("band,ell,remark,N_l\n143GHz,2,a first try,0.5\n143GHz,3,good,0.25\n",
                                    "band\tell\tremark\tN_l\nTT\t2\ta b\t0.5\nTT\t3\t\"c\"\t0.25\n");
  const TextTable table = parse_text_table(text, "file");
  CHECK(table.values.values() == std::vector<double>{2, 0.5, 3, 0.25});
  const Heading heading = read_multipole_heading(table);
  CHECK(chosen_column(table, heading, "4") == 1);
  CHECK(heading.describe(1) == "column 4 (N_l)");
  CHECK_THROWS_WITH(parse_text_table("1 2 3\n2 x 3\n3 x 4\n", "file"), Contains("column 2 holds text"));
}

TEST_CASE("numbers are read as Fortran writes them", "[io]") {
  CHECK(parse_number("1.0D-05") == 1e-5);
  CHECK(parse_number("-2.5-100") == -2.5e-100);
  CHECK(parse_number("1e-999") == 0.0);
  for (const char* bad : {"", "1-2", "2020-123", "1e", "+-1", "0x10", "1_000"})
    CHECK_FALSE(parse_number(bad).has_value());
}

TEST_CASE("an input file reads the same however it was saved", "[io]") {
  const Sandbox box;
  Random random(2);
  box.write("in.yaml", "lmax: 2000\nlate: {modes: 50}\ntolerance: 1e-5\nfields: [T, E]\n");
  const std::uint64_t clean = Settings(box / "in.yaml", {}).digest();
  for (int trial = 0; trial < 30; ++trial) {
    box.write("in.yaml",
              saved_somehow(
                  "# title\n---\nlmax:\t2.0e3  \n\nlate:\n\tmodes: '50' # few\ntolerance: 1.0D-05\nfields:\n- T\n- E",
                  random));
    const Settings settings(box / "in.yaml", {});
    REQUIRE(settings["lmax"].integer(2, 3000) == 2000);
    REQUIRE(settings.digest() == clean);
  }
  CHECK(Settings(box / "in.yaml", {"late.modes=51"}).digest() != clean);
}

TEST_CASE("YAML has limits", "[io]") {
  CHECK_THROWS_WITH(parse_yaml(std::string(5000, '[') + std::string(5000, ']'), "file"), Contains("nested more than"));
  std::string bomb = "a0: &a0 [x, x]\n";
  for (int n = 1; n < 30; ++n) bomb += fmt::format("a{0}: &a{0} [*a{1}, *a{1}, *a{1}]\n", n, n - 1);
  CHECK_THROWS_WITH(parse_yaml(bomb, "file"), Contains("aliases expanded"));
  CHECK_THROWS_WITH(parse_yaml("a: &a [*a]", "file"), Contains("its own anchor"));
  CHECK_THROWS_WITH(parse_yaml("a: 1\n---\nb: 2", "file"), Contains("file:3: a second document"));
  CHECK_THROWS_WITH(parse_yaml("a:\n  b: 1\n\tc: 2", "file"), Contains("file:3") && Contains("tabs and spaces"));
}

TEST_CASE("the readers survive the fuzzer's samples and mutations of them", "[io]") {
  std::set<Path> samples;
  for (const auto& entry : std::filesystem::directory_iterator(Path(source_folder) / "tests/fuzz/samples"))
    samples.insert(entry.path());
  REQUIRE(samples.size() >= 5);
  Random random(3);
  for (const Path& sample : samples) {
    const std::string original = read_bytes(sample, 1000);
    for (int trial = 0; trial < 300; ++trial) {
      std::string bytes = original;
      for (int edit = 0; edit < trial % 4; ++edit)
        bytes[random.below(length(bytes))] = original[random.below(length(bytes))];
      CAPTURE(sample, trial);
      REQUIRE_NOTHROW(exercise_readers(bytes));
    }
  }
}

}  // namespace modal::testing

#include "support/program.hpp"

#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>

#include "readers/tables_file.hpp"

namespace modal::testing {

std::string program() { return (std::filesystem::canonical("/proc/self/exe").parent_path() / "modal_kokkos").string(); }

Sandbox::Sandbox() {
  std::string name = (std::filesystem::temp_directory_path() / "modal-test-XXXXXX").string();
  if (!mkdtemp(name.data())) throw std::runtime_error("cannot make " + name);
  folder_ = name;
}

Sandbox::~Sandbox() {
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

void Sandbox::write(const std::string& name, const std::string& bytes) const { write_bytes(folder_ / name, {bytes}); }

void Sandbox::write(const std::string& name, const Tables& tables, const std::function<void(Hdf5Writer&)>& more) const {
  Hdf5Writer file(folder_ / name);
  write_tables(file, "", tables);
  if (more) more(file);
  file.close();
}

std::string Sandbox::read(const std::string& name) const { return read_bytes(folder_ / name, Index{1} << 30); }

pid_t Sandbox::start(const std::string& command) const {
  std::string words[] = {"sh", "-c",
                         fmt::format("cd '{}' && exec {} >stdout 2>stderr </dev/null", folder_.string(), command)};
  char* arguments[] = {words[0].data(), words[1].data(), words[2].data(), nullptr};
  pid_t process = 0;
  if (posix_spawnp(&process, "sh", nullptr, nullptr, arguments, environ) != 0)
    throw std::runtime_error("cannot start sh");
  return process;
}

Outcome Sandbox::finish(pid_t process) const {
  int status = 0;
  waitpid(process, &status, 0);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), read("stdout"), read("stderr")};
}

Outcome Sandbox::run(const std::string& yaml, const std::string& arguments, const std::string& launcher) const {
  write("in.yaml", yaml);
  return shell(fmt::format("{} '{}' in.yaml {}", launcher, program(), arguments));
}

Hdf5Reader Sandbox::result(const std::string& yaml, const std::string& arguments, const std::string& launcher) const {
  const Outcome outcome = run(yaml, arguments, launcher);
  INFO(outcome.err);
  REQUIRE(outcome.status == 0);
  return Hdf5Reader(folder_ / "in.h5");
}

std::string curve_text(const std::string& heading, const std::vector<std::function<double(double)>>& columns) {
  std::string text = heading;
  for (int l = 0; l <= 400; ++l) {
    text += fmt::format("\n{}", l);
    for (const auto& column : columns) text += fmt::format(" {:.10g}", column(l));
  }
  return text;
}

std::string small_sky(int lmax, int modes) {
  return fmt::format("lmax: {0}\nlate: {{modes: {1}}}\nprimordial: {{modes: {1}}}\n", lmax, modes);
}

}  // namespace modal::testing

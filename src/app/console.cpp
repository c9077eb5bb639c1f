#include "app/console.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "core/machine.hpp"

namespace modal::detail {
namespace {

/// A log that cannot be written must not end the run, so failures are ignored.
void put(std::FILE* stream, const std::string& text) {
  std::fputs(text.c_str(), stream);
  std::fflush(stream);
}

int terminal_width() {
  winsize size{};
  return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

Console::Console(Volume volume) : volume_(volume), is_terminal_(isatty(STDOUT_FILENO) != 0) {}

void Console::note(const std::string& message) {
  if (volume_ != Volume::everything) return;
  erase_bar();
  put(stdout, message + "\n");
}

void Console::warn(const std::string& message) {
  Reporter::warn(message);
  if (volume_ == Volume::silent) return;
  erase_bar();
  put(stderr, "warning: " + message + "\n");
}

void Console::progress(const std::string& stage, double fraction) {
  if (volume_ != Volume::everything) return;
  const auto [place, is_new] = stages_.try_emplace(stage, Stage{fraction});
  const double first_fraction = place->second.first_fraction;
  const double seconds = place->second.since_start.seconds();
  if (is_new) since_shown_ = {};
  if (is_new && is_terminal_) draw_bar(stage, fraction, "");
  if (fraction >= 1) {
    note(fmt::format("{}: done in {}", stage, format_seconds(seconds)));
    stages_.erase(place);
    return;
  }
  // A log gets a line every ten seconds at first, and ever fewer later.
  const double pause = is_terminal_ ? 0.1 : std::max(10.0, seconds / 5);
  if (since_shown_.seconds() < pause || fraction <= first_fraction) return;
  since_shown_ = {};
  const std::string left = format_seconds(seconds * (1 - fraction) / (fraction - first_fraction)) + " left";
  if (is_terminal_) {
    draw_bar(stage, fraction, left);
  } else {
    note(fmt::format("{}: {:.0f}%, {}", stage, 100 * fraction, left));
  }
}

void Console::draw_bar(const std::string& stage, double fraction, const std::string& time_left) {
  constexpr int cells = 24;
  const std::string filled(std::clamp(static_cast<int>(fraction * cells), 0, cells), '#');
  const std::string line =
      fmt::format("[{:.<{}}] {:3.0f}% {:>13}  {}", filled, cells, 100 * fraction, time_left, stage);
  put(stdout, "\r" + line.substr(0, terminal_width() - 1) + "\033[K");
  shows_bar_ = true;
}

void Console::erase_bar() {
  if (shows_bar_) put(stdout, "\r\033[K");
  shows_bar_ = false;
}

}  // namespace modal::detail

#pragma once

#include <map>

#include <string>

#include "core/reporter.hpp"
#include "core/timers.hpp"

namespace modal::detail {

/// Reports to the user: a progress bar in a terminal, plain lines in a log. Warnings go to standard error.
class Console final : public Reporter, Pinned {
 public:
  enum class Volume { silent, warnings, everything };

  explicit Console(Volume volume);
  ~Console() override { erase_bar(); }

  void note(const std::string& message) override;
  void warn(const std::string& message) override;
  void progress(const std::string& stage, double fraction) override;

 private:
  struct Stage {
    double first_fraction;  ///< where this run took the stage up
    Stopwatch since_start{};
  };

  void draw_bar(const std::string& stage, double fraction, const std::string& time_left);
  void erase_bar();

  Volume volume_;
  bool is_terminal_;
  bool shows_bar_ = false;
  std::map<std::string, Stage> stages_;  ///< those that have begun and not ended; one may run within another
  Stopwatch since_shown_;
};

}  // namespace modal::detail

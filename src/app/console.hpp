#pragma once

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
  void draw_bar(double fraction, const std::string& time_left);
  void erase_bar();

  Volume volume_;
  bool is_terminal_;
  bool shows_bar_ = false;
  std::string stage_;
  double first_fraction_ = 0;  ///< where this run took the stage up
  Stopwatch since_start_, since_shown_;
};

}  // namespace modal::detail

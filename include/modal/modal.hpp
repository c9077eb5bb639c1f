#pragma once

// The whole public interface. See docs/library.md.

#include <modal/app/stored_forecast.hpp>
#include <modal/core/error.hpp>
#include <modal/parallel/runtime.hpp>
#include <modal/projection/project.hpp>

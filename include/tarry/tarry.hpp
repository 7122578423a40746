#pragma once

#include <tarry/convolution.hpp>
#include <tarry/error.hpp>
#include <tarry/events.hpp>
#include <tarry/linear_part.hpp>
#include <tarry/load_plugin.hpp>
#include <tarry/model.hpp>
#include <tarry/options.hpp>
#include <tarry/plugin.hpp>
#include <tarry/problem.hpp>
#include <tarry/results.hpp>
#include <tarry/session.hpp>
#include <tarry/solver.hpp>
#include <tarry/stability.hpp>
#include <tarry/state.hpp>
#include <tarry/sweep.hpp>
#include <tarry/text.hpp>

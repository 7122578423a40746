#pragma once

#include "study/run/recorder.hpp"

namespace tarry::study {

/// Collective. The series and `space` are left empty, and with no `recorder` the observations too.
RunSummary summary_of(Job& job, const Recorder* recorder);

}  // namespace tarry::study

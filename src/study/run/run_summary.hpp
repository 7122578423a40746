#pragma once

#include "study/run/recorder.hpp"

namespace tarry::study {

/// Collective. The series are left empty.
RunSummary summary_of(Job& job, const Recorder& recorder);

}  // namespace tarry::study

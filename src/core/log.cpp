#include "core/log.hpp"

#include <array>
#include <cmath>
#include <ctime>
#include <fstream>
#include <string>

#include "core/petsc.hpp"

namespace tarry {
namespace {

constexpr std::array event_names{"TarryStep", "TarryRHS",       "TarryJacobian", "TarryHistory",
                                 "TarryPhi",  "TarryTransform", "TarryOutput",   "TarryCheckpoint"};
constexpr std::array stage_names{"Set-up", "Trial grids", "Steps", "Output", "Checkpoints"};

std::array<PetscLogEvent, event_names.size()> events{};
std::array<PetscLogStage, stage_names.size()> stages{};
/// It is never timed, and only carries figures for which PETSc's log has no column.
PetscLogEvent usage_event = 0;
PetscClassId class_id = 0;
std::optional<LogStage> present_stage;
double checkpoint_bytes = 0;
/// The processor's time in the stage of steps, which other programs on the node do not lengthen.
std::clock_t ticks_in_steps = 0;

void change_stage(std::optional<LogStage> stage) {
  if (present_stage == LogStage::steps) ticks_in_steps += std::clock();
  present_stage = stage;
  if (present_stage == LogStage::steps) ticks_in_steps -= std::clock();
}

bool is_in_main_stage() {
  PetscLogStage stage = 0;
#if defined(PETSC_USE_LOG) && PETSC_VERSION_GE(3, 20, 0)
  PetscLogState state = nullptr;
  static_cast<void>(PetscLogGetState(&state));
  if (state != nullptr) static_cast<void>(PetscLogStateGetCurrentStage(state, &stage));
#elif defined(PETSC_USE_LOG)
  PetscStageLog state = nullptr;
  static_cast<void>(PetscLogGetStageLog(&state));
  if (state != nullptr) static_cast<void>(PetscStageLogGetCurrent(state, &stage));
#endif
  return stage <= 0;
}

/// The figure of getrusage would include the launcher, from which this process was forked.
double peak_resident_bytes() {
  double kibibytes = 0;
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;) {
    if (word == "VmHWM:") status >> kibibytes;
  }
  return 1024 * kibibytes;
}

PetscLogStage registered_stage(const char* name) {
  // PETSc refuses a name twice, and a program may have taken this one.
  PetscLogStage stage = -1;
  check(PetscLogStageGetId(name, &stage));
  if (stage < 0) check(PetscLogStageRegister(name, &stage));
  return stage;
}

}  // namespace

void detail::add_flops(double flops) noexcept { static_cast<void>(PetscLogFlops(flops)); }

void detail::add_fourier_flops(double points, double lines) noexcept {
  if (points > 1) add_flops(2.5 * points * std::log2(points) * lines);
}

void prepare_log() {
  PetscBool active = PETSC_FALSE;
  check(PetscLogIsActive(&active));
  detail::logging = active == PETSC_TRUE;
  if (!is_logging() || class_id != 0) return;
  check(PetscClassIdRegister("tarry", &class_id));
  for (std::size_t i = 0; i < events.size(); ++i)
    check(PetscLogEventRegister(event_names[i], class_id, &events[i]));
  check(PetscLogEventRegister("TarryUsage", class_id, &usage_event));
  for (std::size_t i = 0; i < stages.size(); ++i) stages[i] = registered_stage(stage_names[i]);
  check(PetscRegisterFinalize([] {
    class_id = 0;
    checkpoint_bytes = 0;
    ticks_in_steps = 0;
    detail::logging = false;
    return PetscErrorCode{};
  }));
}

void log_checkpoint(std::uintmax_t bytes) { checkpoint_bytes += static_cast<double>(bytes); }

void InStage::enter(LogStage stage) noexcept {
  if (present_stage == stage || (present_stage == LogStage::trials && stage == LogStage::steps))
    return;
  if (!present_stage && !is_in_main_stage()) return;
  static_cast<void>(PetscLogStagePush(stages[static_cast<std::size_t>(stage)]));
  outer_ = present_stage;
  change_stage(stage);
  has_entered_ = true;
}

void InStage::leave() noexcept {
  if (present_stage == LogStage::set_up && !outer_) {
    static_cast<void>(PetscLogEventSetDof(usage_event, 0, peak_resident_bytes()));
    static_cast<void>(PetscLogEventSetDof(usage_event, 1, checkpoint_bytes));
    static_cast<void>(
        PetscLogEventSetDof(usage_event, 2, static_cast<double>(ticks_in_steps) / CLOCKS_PER_SEC));
  }
  static_cast<void>(PetscLogStagePop());
  change_stage(outer_);
}

void Timed::begin() noexcept {
  if (event_ == Event::output) stage_.emplace(LogStage::output);
  if (event_ == Event::checkpoint) stage_.emplace(LogStage::checkpoints);
  static_cast<void>(PetscLogEventBegin(events[static_cast<std::size_t>(event_)], 0, 0, 0, 0));
}

void Timed::end() const noexcept {
  static_cast<void>(PetscLogEventEnd(events[static_cast<std::size_t>(event_)], 0, 0, 0, 0));
}

}  // namespace tarry

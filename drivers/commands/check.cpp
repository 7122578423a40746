#include "shell/study_flags.hpp"

namespace tarry::cli {
namespace {

void check_model(const Arguments& arguments, Console& console) {
  const Description result = model_of(arguments).check(settings_for<StudySettings>(console));
  console.keep(result);
  console.say(result.title + '\n' + result.text);
}

}  // namespace

Command check_command() {
  return {"check",
          "Say what a model means, and the method, engine and memory that it would use",
          {},
          check_model};
}

}  // namespace tarry::cli

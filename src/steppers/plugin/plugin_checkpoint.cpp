#include "steppers/plugin/plugin_checkpoint.hpp"

#include <fmt/format.h>

#include <utility>

#include <tarry/error.hpp>

#include "steppers/plugin/modal_calls.hpp"
#include "steppers/plugin/registration.hpp"
#include "steppers/step.hpp"

namespace tarry {

PluginCheckpoint::PluginCheckpoint(std::string method, Archive archive, const Step& step,
                                   ModalCalls* modal)
    : method_(std::move(method)), archive_(std::move(archive)), step_(step), modal_(modal) {}

void PluginCheckpoint::refuse(const std::string& name, const std::string& cause) const {
  throw InputError(
      fmt::format("the method {} cannot keep '{}' in a checkpoint: {}", method_, name, cause));
}

bool PluginCheckpoint::claim(const std::string& kind, const std::string& name) {
  if (!is_plain_name(name)) refuse(name, "a name has only a to z, digits and underscores");
  if (!names_.insert(name).second) refuse(name, "that name is taken");
  const bool is_there = archive_.part(name).matches("kind", kind);
  is_whole_ = is_whole_ && is_there;
  return is_there;
}

bool PluginCheckpoint::claim_vector(const std::string& kind, const std::string& name,
                                    std::vector<double>& vector, std::size_t size) {
  if (!claim(kind, name)) return false;
  bool is_filled = step_.comm().any(!vector.empty());
  archive_.part(name).value("is_filled", is_filled);
  if (is_reading()) vector.assign(is_filled ? size : 0, 0.0);
  if (is_filled && step_.comm().any(vector.size() != size))
    refuse(name, fmt::format("its length is not that of the {}", kind));
  return is_filled;
}

void PluginCheckpoint::number(const std::string& name, double& value) {
  if (claim("number", name)) archive_.part(name).value("value", value);
}

void PluginCheckpoint::numbers(const std::string& name, std::vector<double>& values) {
  if (claim("numbers", name)) archive_.part(name).numbers("values", values);
}

void PluginCheckpoint::state(const std::string& name, std::vector<double>& state) {
  if (claim_vector("state", name, state, step_.u().size()))
    archive_.part(name).states("states", {state});
}

void PluginCheckpoint::modes(const std::string& name, std::vector<double>& modes) {
  if (modal_ == nullptr) refuse(name, "modes need a Method::exponent");
  if (claim_vector("modes", name, modes, modal_->size()))
    modal_->transfer_modes(archive_.part(name), modes);
}

}  // namespace tarry

#include "io/hdf5/objects.hpp"

#include "io/hdf5/properties.hpp"

namespace tarry::hdf5 {
namespace {

Id file_access() {
  Id access(H5Pcreate(H5P_FILE_ACCESS));
  // The 1.8 format indexes large groups. Later ones flag a file as open, and a kill leaves it so.
  check(H5Pset_libver_bounds(access.get(), H5F_LIBVER_V18, H5F_LIBVER_V18));
#if H5_VERSION_GE(1, 12, 1) || \
    (H5_VERSION_GE(1, 10, 7) && H5_VERS_MAJOR == 1 && H5_VERS_MINOR == 10)
  // With locks, a viewer that has the file open would end the run.
  check(H5Pset_file_locking(access.get(), false, true));
#endif
  return access;
}

}  // namespace

Id create_file(const std::filesystem::path& path) {
  const Id properties = creation_properties(H5P_FILE_CREATE);
  // With this much room the root group stays in one piece, so one write changes it.
  check(H5Pset_est_link_info(properties.get(), 8, 100));
  return Id(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, properties.get(), file_access().get()));
}

Id open_file(const std::filesystem::path& path) {
  return Id(H5Fopen(path.c_str(), H5F_ACC_RDWR, file_access().get()));
}

Id open_to_read(const std::filesystem::path& path) {
  return Id(H5Fopen(path.c_str(), H5F_ACC_RDONLY, file_access().get()));
}

Id create_group(const Id& parent, const std::string& name) {
  const Id properties = creation_properties(H5P_GROUP_CREATE);
  if (name.empty()) return Id(H5Gcreate_anon(parent.get(), properties.get(), H5P_DEFAULT));
  return Id(
      H5Gcreate2(parent.get(), name.c_str(), utf8_link().get(), properties.get(), H5P_DEFAULT));
}

bool has(const Id& parent, const std::string& name) {
  const htri_t found = H5Lexists(parent.get(), name.c_str(), H5P_DEFAULT);
  check(found);
  return found > 0;
}

void link(const Id& object, const Id& parent, const std::string& name) {
  check(H5Olink(object.get(), parent.get(), name.c_str(), utf8_link().get(), H5P_DEFAULT));
}

Reference reference_to(const Id& object) {
  Reference reference{};
  check(H5Rcreate(&reference, object.get(), ".", H5R_OBJECT, -1));
  return reference;
}

Id open(const Id& file, Reference object) {
  return Id(H5Rdereference2(file.get(), H5P_DEFAULT, H5R_OBJECT, &object));
}

}  // namespace tarry::hdf5

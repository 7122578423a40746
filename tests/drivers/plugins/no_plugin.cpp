// A shared library with no TARRY_PLUGIN.

extern "C" int answer() { return 0; }

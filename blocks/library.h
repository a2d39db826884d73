// libroomtail's objects and errors, as C++ wants them.
#ifndef BLOCKS_LIBRARY_H
#define BLOCKS_LIBRARY_H

#include <cmath>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

#include <roomtail/error.h>

namespace gr::roomtail
{

template <typename T> using owned = std::unique_ptr<T, void (*)(T *)>;

// None in Python, and NaN in the library.
using maybe = std::optional<double>;

// Python sees a ValueError for a bad setting, and a RuntimeError for the rest.
[[noreturn]] inline void raise(const roomtail_error &error)
{
    if (error.result == ROOMTAIL_BAD_SETTING)
        throw std::invalid_argument(error.message);
    throw std::runtime_error(error.message);
}

// Both call a library function whose last parameter is the error, and throw if it fails.
template <typename Function, typename... Arguments>
void call(Function function, Arguments... arguments)
{
    roomtail_error error;
    if (function(arguments..., &error) != ROOMTAIL_OK)
        raise(error);
}

template <typename T, typename Function, typename... Arguments>
owned<T> create(Function function, void (*destroy)(T *), Arguments... arguments)
{
    roomtail_error error;
    T *made = function(arguments..., &error);
    if (!made)
        raise(error);
    return {made, destroy};
}

} // namespace gr::roomtail
#endif

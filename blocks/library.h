// libroomtail's objects and errors, as C++ wants them.
#ifndef BLOCKS_LIBRARY_H
#define BLOCKS_LIBRARY_H

#include <cmath>
#include <stdexcept>

#include <gnuradio/io_signature.h>
#include <gnuradio/roomtail/blocks.h>
#include <roomtail/message.h>

namespace gr::roomtail
{

template <typename T> using owned = std::unique_ptr<T, void (*)(T *)>;

inline gr::io_signature::sptr no_stream()
{
    return gr::io_signature::make(0, 0, 0);
}

inline size_t size_of(item type)
{
    return type == item::sc16 ? 2 * sizeof(int16_t) : sizeof(gr_complex);
}

inline gr::io_signature::sptr stream_of(item type)
{
    return gr::io_signature::make(1, 1, static_cast<int>(size_of(type)));
}

inline double given_or(double value, double otherwise)
{
    return std::isnan(value) ? otherwise : value;
}

// By more than the tolerance, or in that only one of them is known.
inline bool differ(double one, double other, double tolerance = 0)
{
    return std::isnan(one) != std::isnan(other) || std::abs(one - other) > tolerance;
}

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

inline roomtail_message message_of(roomtail_formatter *formatter, const roomtail_record &record)
{
    roomtail_message message;
    roomtail_error error; // call() would bypass the macro that gives the structs' sizes
    if (roomtail_formatter_execute(formatter, &record, &message, &error) != ROOMTAIL_OK)
        raise(error);
    return message;
}

} // namespace gr::roomtail
#endif

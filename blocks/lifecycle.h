// Blocks that end exactly once, and sit out an intermission.
#ifndef BLOCKS_LIFECYCLE_H
#define BLOCKS_LIFECYCLE_H

#include <gnuradio/roomtail/blocks.h>

namespace gr::roomtail
{

class lock_aware_block : virtual public gr::block
{
  public:
    bool start() final;
    bool stop() final;

  protected:
    // Before any block works. `resuming` after an unlock(), when connections may have changed.
    virtual void begin(bool resuming) = 0;

    // Its thread is stopping, for an intermission or for good.
    virtual void halt() = 0;

    // Once for each run. `stream_ended` is false if the flowgraph was stopped.
    virtual void end(bool stream_ended) = 0;

    // Whether another block has yet to end before this one can.
    virtual bool has_open_senders()
    {
        return false;
    }

    void finish(bool stream_ended);

  private:
    friend intermission;
    static void finish_detached();

    bool has_run = false, ended = false;
};

} // namespace gr::roomtail
#endif

/* The names under which release 0.2.0 offered the writer. */
#include <roomtail/pcap_writer.h>

#include <roomtail/writer.h>

void roomtail_pcap_writer_defaults(roomtail_pcap_settings *settings)
{
    *settings = (roomtail_pcap_settings){0};
}

roomtail_pcap_writer *roomtail_pcap_writer_create(const char *path,
                                                  const roomtail_pcap_settings *settings,
                                                  roomtail_error *error)
{
    roomtail_writer_settings own = {.format = ROOMTAIL_WRITER_PCAP,
                                    .real_time = settings->real_time,
                                    .stop_waiting = settings->stop_waiting};
    return (roomtail_pcap_writer *)roomtail_writer_create(path, &own, error);
}

void roomtail_pcap_writer_add(roomtail_pcap_writer *self, const roomtail_record *record)
{
    roomtail_writer_add((roomtail_writer *)self, record, NULL);
}

void roomtail_pcap_writer_get_status(const roomtail_pcap_writer *self, roomtail_pcap_status *status)
{
    roomtail_writer_status own;
    roomtail_writer_get_status((const roomtail_writer *)self, &own);
    *status = (roomtail_pcap_status){
        .frames_written = own.written, .frames_dropped = own.dropped, .ending = own.ending};
}

void roomtail_pcap_writer_finish(roomtail_pcap_writer *self)
{
    roomtail_writer_flush((roomtail_writer *)self);
}

void roomtail_pcap_writer_destroy(roomtail_pcap_writer *self)
{
    roomtail_writer_destroy((roomtail_writer *)self);
}

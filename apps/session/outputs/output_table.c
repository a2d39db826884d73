/* The table of outputs, in the order in which they are created, fed and finished. */
#include "session/output.h"

extern const output output_http;
extern const output output_publish;
extern const output output_report;
extern const output output_csv;
extern const output output_pcap;
extern const output output_csi;
extern const output output_state;
extern const output output_view;

const output *const outputs[MAX_OUTPUTS + 1] = {
    &output_http, /* destroyed last, since it may linger there */
    &output_publish,
    &output_report,
    &output_pcap,
    &output_csv,
    &output_csi,
    &output_state,
    &output_record, /* after those that can refuse, since --overwrite cannot be undone */

    /* What writes to stdout comes last, so that the others fail before anything is shown. */
    &output_view,
};

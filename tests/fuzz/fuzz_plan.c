/* The input is an upload that claims to be a floor plan. */
#include "fuzz.h"
#include "survey/store/plan_image.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    plan_kind kind = plan_identify(data, size);
    REQUIRE(kind.flaw ? !kind.type : kind.type && kind.extension);
    REQUIRE(kind.flaw || data[0] == (kind.extension[0] == 'p' ? 0x89 : 0xff));
    return 0;
}

#include "links.h"

#include "codes.h"
#include "link.h"

enum { RECORD_BYTES = 6, ROUTE_MASK = 0x1FFFFFE };
enum { SOURCE = 0x3FF << 11, UNIT = 0x3F << 11 }; /* A zone's unit has an address below 64. */

static const vr_links_entry *entries(const vr_links *table) {
    return (const vr_links_entry *)(table + 1);
}

static int32_t count(const vr_links *table, int32_t size) {
    const uint32_t room = ((uint32_t)size - sizeof *table) / sizeof(vr_links_entry);
    return (uint32_t)table->count <= room ? table->count : 0;
}

/* None if a flipped bit has put it outside the table. The channels' comparison finds that. */
static vr_link *link_at(vr_links *table, int32_t size, int32_t index) {
    const int32_t at = entries(table)[index].at;
    if (at < 0 || at % 4 != 0 || at > size - (int32_t)sizeof(vr_link)) {
        return 0;
    }
    vr_link *link = (vr_link *)((uint8_t *)table + at);
    return link->size_bytes <= size - at ? link : 0;
}

static vr_link *find(vr_links *table, int32_t size, int32_t route) {
    int32_t first = 0, beyond = count(table, size);
    while (first < beyond) {
        const int32_t middle = (first + beyond) >> 1;
        if (entries(table)[middle].route == route) {
            return link_at(table, size, middle);
        }
        if (entries(table)[middle].route < route) {
            first = middle + 1;
        } else {
            beyond = middle;
        }
    }
    return 0;
}

int32_t vr_links_post(void *mail, int32_t at, int32_t identifier, const void *source, int32_t start,
                      int32_t length) {
    uint8_t *record = (uint8_t *)mail + at;
    for (int32_t i = 0; i < 4; i++) {
        record[i] = (uint8_t)(identifier >> 8 * i);
    }
    record[4] = (uint8_t)length;
    record[5] = (uint8_t)(length >> 8);
    vr_copy(record, RECORD_BYTES, source, start, length);
    return at + RECORD_BYTES + length;
}

void vr_links_begin_cycle(void *table, int32_t size, int32_t now_ms) {
    for (int32_t index = count(table, size) - 1; index >= 0; index--) {
        vr_link *link = link_at(table, size, index);
        if (link) {
            vr_link_begin_cycle(link, now_ms);
        }
    }
}

void vr_links_open_mail(void *state, int32_t size, int32_t now_ms, int32_t session, int32_t side,
                        const void *mail, int32_t at, int32_t end) {
    vr_links *table = state;
    while (at + RECORD_BYTES <= end) {
        const uint8_t *record = (const uint8_t *)mail + at;
        const int32_t identifier = vr_get_bits(record, 0, 29);
        const int32_t length = record[4] | record[5] << 8;
        vr_link *link = find(table, size, identifier & ROUTE_MASK);
        if (!link && (identifier & SOURCE & ~UNIT) == 0) {
            link = find(table, size, identifier & ROUTE_MASK & ~SOURCE);
        }
        at += RECORD_BYTES + length;
        int32_t outcome = VR_FOREIGN;
        if (link && (identifier & 1) == side && at <= end) {
            outcome = vr_link_hear(link, now_ms, session, identifier, record + RECORD_BYTES, length);
        }
        if (outcome != VR_HEARD) {
            table->rejected[outcome] = (int32_t)(((uint32_t)table->rejected[outcome] + 1) & 0xFFFF);
        }
    }
}

void vr_links_expire(void *table, int32_t size, int32_t now_ms) {
    for (int32_t index = count(table, size) - 1; index >= 0; index--) {
        vr_link *link = link_at(table, size, index);
        if (link) {
            vr_link_expire(link, now_ms);
        }
    }
}

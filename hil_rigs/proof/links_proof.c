#include "any.h"
#include "codes.c"
#include "link.c"
#include "links.c"

#define NOW WITHIN(0, CLOCK_MASK)
#define SIDE WITHIN(0, 1)

/* Sizes are as firmware/vital/link.py lays them out. Every word of state may hold anything. */
static void set_up(vr_link *link, int32_t take_bytes, int32_t send_bytes, int32_t size_bytes) {
    link->kinds = WITHIN(0, 0xFF);
    link->timeout_ms = WITHIN(0, CLOCK_MASK);
    link->take_bytes = take_bytes;
    link->send_bytes = send_bytes;
    link->size_bytes = size_bytes;
}

static int32_t size_of(int32_t take_bytes, int32_t send_bytes) {
    return 4 * (16 + (send_bytes + 3) / 4 + 3 * ((take_bytes + 3) / 4));
}

/* One call from any state, after which the settings stand: so any number of calls. */
static void one_link(int32_t take_bytes, int32_t send_bytes) {
    const int32_t size = size_of(take_bytes, send_bytes);
    vr_link *link = any_bytes(size);
    set_up(link, take_bytes, send_bytes, size);
    const int32_t identifier = WITHIN(0, CLOCK_MASK);
    switch (EACH(0, 6)) {
    case 0: vr_link_begin_cycle(link, NOW); break;
    case 1: vr_link_expire(link, NOW); break;
    case 2: vr_link_send(link); break;
    case 3: vr_link_write(link, VR_DATA_DUE, NOW, ANY, SIDE, any_bytes(send_bytes + 5)); break;
    case 4: vr_link_write(link, VR_SYNC_DUE, NOW, ANY, SIDE, any_bytes(8)); break;
    case 5: vr_link_hear(link, NOW, ANY, identifier, any_bytes(8), 8); break;
    default: vr_link_hear(link, NOW, ANY, identifier, any_bytes(take_bytes + 5), take_bytes + 5);
    }
    /*@ check settings_stand: link->take_bytes == take_bytes && link->send_bytes == send_bytes &&
          link->size_bytes == size && 0 <= link->kinds <= 0xFF &&
          0 <= link->timeout_ms <= CLOCK_MASK; */
}

enum { MAIL_BYTES = 20, HEAD_BYTES = 36, FIRST_BYTES = 80, TABLE_BYTES = 212 };

static void two_links(void) {
    vr_links *table = any_bytes(TABLE_BYTES);
    vr_links_entry *entry = (vr_links_entry *)(table + 1);
    vr_link *first = (vr_link *)((char *)table + HEAD_BYTES);
    vr_link *second = (vr_link *)((char *)first + FIRST_BYTES);
    table->count = 2;
    entry[0].at = HEAD_BYTES;
    entry[1].at = HEAD_BYTES + FIRST_BYTES;
    set_up(first, 3, 3, size_of(3, 3));
    set_up(second, 8, 8, size_of(8, 8));
    switch (EACH(0, 2)) {
    case 0: vr_links_begin_cycle(table, TABLE_BYTES, NOW); break;
    case 1: vr_links_expire(table, TABLE_BYTES, NOW); break;
    default:
        vr_links_open_mail(table, TABLE_BYTES, NOW, ANY, SIDE, any_bytes(MAIL_BYTES),
                           WITHIN(0, MAIL_BYTES), MAIL_BYTES);
    }
    /*@ check layout_stands: table->count == 2 && entry[0].at == HEAD_BYTES &&
          entry[1].at == HEAD_BYTES + FIRST_BYTES && first->size_bytes == 80 &&
          first->take_bytes == 3 && first->send_bytes == 3 && second->size_bytes == 96 &&
          second->take_bytes == 8 && second->send_bytes == 8; */
}

static void posting(void) {
    const int32_t length = EACH(0, 32);
    vr_links_post(ROOM(5 + 6 + length), 5, ANY, any_bytes(2 + length), 2, length);
}

void main(void) {
    switch (EACH(0, 4)) {
    case 0: one_link(EACH(0, 4), 3); break;
    case 1: one_link(3, EACH(0, 4)); break;
    case 2: one_link(LONGEST_BYTES, LONGEST_BYTES); break;
    case 3: two_links(); break;
    default: posting();
    }
}

/*
 * Decodes the binary record of /v1/corrections. C99, with no library, heap or floating point in the decoder,
 * and no assumption about byte order or alignment. docs/reference/api.md has the layout.
 *
 *   cc -o decode-record examples/decode-record.c
 *   curl -s "http://127.0.0.1:8787/v1/corrections?lat=50.8&lon=4.36&format=binary" | ./decode-record
 */
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

enum { SW_HEADER_BYTES = 20, SW_SATELLITE_BYTES = 8, SW_CHECKSUM_BYTES = 4 };
enum { SW_HAS_GRID = 1, SW_SIMULATED = 2, SW_DISTURBED = 4, SW_HAS_TIMING = 8, SW_MOBILE = 16 };
/* Only the first three come with a delay. */
enum { SW_OK, SW_BELOW_MASK, SW_UNHEALTHY, SW_BELOW_HORIZON, SW_UNKNOWN };
#define SW_NO_RATE INT16_MIN

struct sw_header {
    uint8_t version; /* 2 with applied=klobuchar: the values are then what remains after that model */
    uint8_t flags;
    uint32_t gps_seconds;  /* since 1980-01-06, on the GPS scale */
    int32_t correction_ps; /* subtract it from the clock bias */
    uint16_t sigma_10ps;
    uint16_t age_s;
    uint16_t satellites;
    uint16_t satellites_used;
};

struct sw_satellite {
    char system; /* G, E, C, R, J, I or S; '-' for a direction with no id */
    uint8_t number;
    uint8_t status;
    uint8_t source;    /* 0 tomography, 1 ionex, 2 ntcm, 3 klobuchar */
    int32_t delay_mm;  /* subtract it from the pseudorange */
    uint16_t sigma_cm;
    int16_t rate_10um_s;
};

static uint16_t u16(const uint8_t *at) { return (uint16_t)(at[0] | (uint16_t)at[1] << 8); }
static uint32_t u32(const uint8_t *at) { return u16(at) | (uint32_t)u16(at + 2) << 16; }

/* That of zip and Ethernet, bit by bit so as to need no table. */
static uint32_t crc32_of(const uint8_t *bytes, size_t length) {
    uint32_t crc = 0xffffffff;
    while (length--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xedb88320 : crc >> 1;
    }
    return ~crc;
}

/* Checks the whole record. Returns NULL, or what is wrong with it. */
const char *sw_read_header(const uint8_t *record, size_t length, struct sw_header *header) {
    if (length < SW_HEADER_BYTES + SW_CHECKSUM_BYTES || record[0] != 'S' || record[1] != 'W') return "not a record";
    if (record[2] != 1 && record[2] != 2) return "a later version";
    size_t checked = length - SW_CHECKSUM_BYTES;
    if (checked - SW_HEADER_BYTES != (uint32_t)u16(record + 16) * SW_SATELLITE_BYTES) return "the wrong length";
    if (crc32_of(record, checked) != u32(record + checked)) return "a wrong checksum";
    header->version = record[2];
    header->flags = record[3];
    header->gps_seconds = u32(record + 4);
    header->correction_ps = (int32_t)u32(record + 8);
    header->sigma_10ps = u16(record + 12);
    header->age_s = u16(record + 14);
    header->satellites = u16(record + 16);
    header->satellites_used = u16(record + 18);
    return NULL;
}

/* For a record that sw_read_header passed, and an index below its count of satellites. */
struct sw_satellite sw_read_satellite(const uint8_t *record, size_t index) {
    const uint8_t *at = record + SW_HEADER_BYTES + index * SW_SATELLITE_BYTES;
    struct sw_satellite satellite = {
        .system = "-GECRJIS"[at[0] & 7],
        .number = at[1],
        .status = at[0] >> 3 & 7,
        .source = at[0] >> 6,
        .delay_mm = (int32_t)(u32(at + 4) & 0xfffff),
        .sigma_cm = (uint16_t)(u32(at + 4) >> 20),
        .rate_10um_s = (int16_t)u16(at + 2),
    };
    if (record[2] == 2 && satellite.delay_mm >= 0x80000) satellite.delay_mm -= 0x100000;
    return satellite;
}

static void print_satellite(struct sw_satellite satellite) {
    static const char *const statuses[] = {"ok", "below-mask", "unhealthy", "below-horizon", "unknown"};
    static const char *const sources[] = {"tomography", "ionex", "ntcm", "klobuchar"};
    printf("%c%02d %s", satellite.system, satellite.number,
           statuses[satellite.status < SW_UNKNOWN ? satellite.status : SW_UNKNOWN]);
    if (satellite.status <= SW_UNHEALTHY) {
        printf(" %s delay %.3f m sigma %.2f m", sources[satellite.source], satellite.delay_mm / 1e3,
               satellite.sigma_cm / 1e2);
        if (satellite.rate_10um_s != SW_NO_RATE) printf(" rate %.2f mm/s", satellite.rate_10um_s / 1e2);
    }
    putchar('\n');
}

int main(void) {
    static uint8_t record[4096];
    struct sw_header header;
    const char *fault = sw_read_header(record, fread(record, 1, sizeof record, stdin), &header);
    if (fault) {
        fprintf(stderr, "cannot decode: %s\n", fault);
        return 1;
    }
    printf("week %lu tow %lu", (unsigned long)header.gps_seconds / 604800, (unsigned long)header.gps_seconds % 604800);
    if (header.version == 2) printf(" after klobuchar");
    if (header.flags & SW_HAS_GRID) printf(" age %u s", (unsigned)header.age_s);
    printf("%s%s\n", header.flags & SW_SIMULATED ? " simulated" : "", header.flags & SW_DISTURBED ? " disturbed" : "");
    if (header.flags & SW_HAS_TIMING) {
        printf("%s correction %.3f ns sigma %.2f ns from %u\n", header.flags & SW_MOBILE ? "mobile" : "fixed",
               header.correction_ps / 1e3, header.sigma_10ps / 1e2, (unsigned)header.satellites_used);
    }
    for (size_t index = 0; index < header.satellites; index++) print_satellite(sw_read_satellite(record, index));
    return 0;
}

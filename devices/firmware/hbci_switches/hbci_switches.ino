// Four relays on a power chair's switch input, speaking hbci's line protocol, version 1 (docs/rigs/switches.md).
// For an Uno or a Nano, and isolated, normally open relays that close on a HIGH input.

#include <avr/wdt.h>
#include <util/crc16.h>

// ---- Set these for your wiring ----
// Fit a pull-down to each, since pins float during a reset. Never use pin 13, which the bootloader blinks.
const uint8_t FORWARD = 8, REVERSE = 9, LEFT = 10, RIGHT = 11;
const uint8_t STOP_SWITCH = 2;  // closed to ground in normal use, so a pressed switch or a cut wire stops

const uint8_t NONE = 0xFF;
const uint8_t MAX_LINE = 63;
const long MAX_TTL = 500;
// hbci counts on open contacts 300 ms after an order. A hang at the last moment adds the watchdog's 32 ms to this.
const long LONGEST_TTL = 250;
const unsigned long BREAK = 100;  // ms for which every relay is open before one closes

char line[MAX_LINE];
uint8_t length = 0;
bool inLine = false, greeted = false;
uint8_t wanted = NONE, closed = NONE;  // each is one pin, so two relays cannot be closed together
uint16_t newest = 0;
unsigned long movedAt = 0, timeToLive = 0, openedAt = 0, reportedAt = 0;

uint16_t checksum(const char *text) {
  uint16_t crc = 0xFFFF;
  while (*text) crc = _crc_xmodem_update(crc, *text++);
  return crc;
}

void send(uint16_t sequence, const char *verb, const char *argument = "") {
  char body[40], whole[48];
  snprintf(body, sizeof body, "%u %s%s", sequence, verb, argument);
  int size = snprintf(whole, sizeof whole, "$%s*%04X\n", body, checksum(body));
  if (Serial.availableForWrite() >= size) Serial.write(whole, size);  // waiting could delay a stop
}

void halt() {
  if (closed != NONE) {
    digitalWrite(closed, LOW);
    openedAt = millis();
  }
  wanted = closed = NONE;
}

bool switchIsOpen() { return digitalRead(STOP_SWITCH) == HIGH; }

bool nextNumber(long &value) {
  char *word = strtok(NULL, " "), *end;
  if (!word || strlen(word) > 6) return false;
  value = strtol(word, &end, 10);
  return !*end;
}

// Returns the reason for refusing, or NULL.
const char *move() {
  long linear, angular, ttl;
  if (!nextNumber(linear) || !nextNumber(angular) || !nextNumber(ttl) || strtok(NULL, " ")) return "arguments";
  if (ttl < 1 || ttl > MAX_TTL || (linear && angular)) return "arguments";
  if (switchIsOpen()) return "stop-switch";
  uint8_t pin = linear > 0 ? FORWARD : linear < 0 ? REVERSE : angular > 0 ? LEFT : angular < 0 ? RIGHT : NONE;
  if (pin != wanted) halt();
  wanted = pin;
  movedAt = millis();
  timeToLive = min(ttl, LONGEST_TTL);
  return NULL;
}

void obey() {
  char *star = strchr(line, '*'), expected[5];
  if (!star) return;
  *star = '\0';
  snprintf(expected, sizeof expected, "%04X", checksum(line));
  if (strcmp(star + 1, expected)) return;
  char *number = strtok(line, " "), *verb = strtok(NULL, " ");
  if (!verb) return;
  uint16_t sequence = atol(number);
  bool inOrder = (int16_t)(sequence - newest) > 0;
  if (inOrder) newest = sequence;

  const char *refusal = NULL;
  if (!strcmp(verb, "HELLO")) {
    long version;
    halt();
    newest = sequence;
    greeted = nextNumber(version) && version == 1;
    send(sequence, "READY 1 switches");
    return;
  }
  if (!strcmp(verb, "STOP")) halt();
  else if (!greeted) refusal = "hello";
  else if (strcmp(verb, "MOVE")) refusal = "verb";
  else if (!inOrder) return;
  else refusal = move();

  if (refusal) {
    halt();
    send(sequence, "NAK ", refusal);
  } else {
    send(sequence, "ACK");
  }
}

void take(char next) {
  if (next == '$') {
    inLine = true;
    length = 0;
  } else if (next == '\n') {
    line[length] = '\0';
    if (inLine) obey();
    inLine = false;
  } else if (inLine && next != '\r') {
    line[length++] = next;
    inLine = length < MAX_LINE - 1;
  }
}

void setup() {
  wdt_enable(WDTO_30MS);  // if loop() hangs, the chip resets and the pull-downs open the relays
  const uint8_t relays[] = {FORWARD, REVERSE, LEFT, RIGHT};
  for (uint8_t pin : relays) {
    digitalWrite(pin, LOW);
    pinMode(pin, OUTPUT);
  }
  pinMode(STOP_SWITCH, INPUT_PULLUP);
  Serial.begin(115200);
  send(0, "BOOT");
}

void loop() {
  wdt_reset();
  if (millis() - movedAt >= timeToLive || switchIsOpen()) halt();
  if (wanted != closed && millis() - openedAt > BREAK) digitalWrite(closed = wanted, HIGH);
  if (switchIsOpen() && millis() - reportedAt >= 100) {
    reportedAt = millis();
    send(0, "ERROR ", "stop-switch");
  }
  if (Serial.available()) take(Serial.read());  // one byte at a time, since Stream's readers can wait a second
}

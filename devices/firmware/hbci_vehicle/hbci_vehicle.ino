// A two-wheeled vehicle that speaks hbci's line protocol, version 1 (docs/line-protocol.md).
// For an Uno or a Nano and a motor driver with PWM and direction inputs.

#include <avr/wdt.h>
#include <util/crc16.h>

// ---- Set these for your vehicle ----
const char KIND[] = "wheelchair";  // or "robot"
const long FULL_SPEED = 1500;      // mm/s of a wheel at full PWM
const long TRACK = 500;            // mm between the wheels
const long SPEED_LIMIT = 600;      // mm/s that no wheel exceeds, whatever is asked
const uint8_t LEFT_PWM = 5, LEFT_REVERSE = 4, RIGHT_PWM = 6, RIGHT_REVERSE = 7;
const uint8_t ENABLE = 8;       // high while moving; fit a pull-down, since pins float during a reset
const uint8_t STOP_SWITCH = 2;  // closed to ground in normal use, so a pressed switch or a cut wire stops

const uint8_t MAX_LINE = 63;
const long MAX_TTL = 500;

char line[MAX_LINE];
uint8_t length = 0;
bool inLine = false, greeted = false, moving = false;
uint16_t newest = 0;
unsigned long movedAt = 0, timeToLive = 0, reportedAt = 0;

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
  digitalWrite(ENABLE, LOW);
  analogWrite(LEFT_PWM, 0);
  analogWrite(RIGHT_PWM, 0);
  moving = false;
}

void turnWheel(uint8_t pwm, uint8_t reverse, long speed) {
  digitalWrite(reverse, speed < 0);
  analogWrite(pwm, min(min(labs(speed), SPEED_LIMIT) * 255 / FULL_SPEED, 255));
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
  if (ttl < 1 || ttl > MAX_TTL) return "arguments";
  if (switchIsOpen()) return "stop-switch";
  long difference = angular * TRACK / 2000;
  turnWheel(LEFT_PWM, LEFT_REVERSE, linear - difference);
  turnWheel(RIGHT_PWM, RIGHT_REVERSE, linear + difference);
  digitalWrite(ENABLE, HIGH);
  movedAt = millis();
  timeToLive = ttl;
  moving = true;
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
    send(sequence, "READY 1 ", KIND);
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
  wdt_enable(WDTO_120MS);  // if loop() hangs, the chip resets and the pull-down disables the motors
  const uint8_t outputs[] = {ENABLE, LEFT_PWM, LEFT_REVERSE, RIGHT_PWM, RIGHT_REVERSE};
  for (uint8_t pin : outputs) pinMode(pin, OUTPUT);
  halt();
  pinMode(STOP_SWITCH, INPUT_PULLUP);
  Serial.begin(115200);
  send(0, "BOOT");
}

void loop() {
  wdt_reset();
  if (moving && (millis() - movedAt >= timeToLive || switchIsOpen())) halt();
  if (switchIsOpen() && millis() - reportedAt >= 100) {
    reportedAt = millis();
    send(0, "ERROR ", "stop-switch");
  }
  if (Serial.available()) take(Serial.read());  // one byte at a time, since Stream's readers can wait a second
}

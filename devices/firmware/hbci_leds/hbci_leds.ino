// Flickers up to four LEDs, on pins 8 to 11 of an Uno or a Nano, while pin 2 is switched to ground.
// FLICKERING LIGHT CAN CAUSE SEIZURES. Keep the switch within a helper's reach.

const float FREQS[] = {37.0, 38.0, 39.0, 40.0};  // Hz; give the same ones to --freqs
// An Uno's resonator can be 0.5% off, which is 0.2 Hz at 40 Hz. Measure a pin and enter the error, or use a crystal.
const float CLOCK_ERROR_PPM = 0;

const uint8_t COUNT = sizeof FREQS / sizeof FREQS[0], ON_SWITCH = 2;
const uint8_t PINS = (1 << COUNT) - 1;
const float TICKS_PER_SECOND = 10000;
static_assert(COUNT <= 4, "pins 8 to 11 drive four LEDs");

uint32_t phases[COUNT], steps[COUNT];

// A phase accumulator never rounds the frequency to the tick; only each edge is up to 0.1 ms late.
ISR(TIMER1_COMPA_vect) {
  uint8_t lit = 0;
  for (uint8_t led = 0; led < COUNT; led++) {
    phases[led] += steps[led];
    if (phases[led] & 0x80000000UL) lit |= 1 << led;
  }
  PORTB = (PORTB & ~PINS) | (PIND & (1 << ON_SWITCH) ? 0 : lit);
}

void setup() {
  pinMode(ON_SWITCH, INPUT_PULLUP);
  DDRB |= PINS;
  for (uint8_t led = 0; led < COUNT; led++)
    steps[led] = FREQS[led] / TICKS_PER_SECOND / (1 + CLOCK_ERROR_PPM / 1e6) * 4294967296.0;
  TCCR1A = 0;
  TCCR1B = bit(WGM12) | bit(CS10);
  OCR1A = F_CPU / TICKS_PER_SECOND - 1;
  TIMSK1 = bit(OCIE1A);
}

void loop() {}

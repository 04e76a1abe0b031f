/* Runs an ATmega328P program under simavr, in step with the wall clock.
   Usage: avr_harness PROGRAM.elf [PTY_FD]
   UART 0 is joined to PTY_FD. Each change of an output is printed as "SECONDS NAME VALUE", in the chip's own time.
   On standard input, "o" and "c" open and close the switch on pin 2, and "h" hangs the program. */
#include <fcntl.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static int pty = -1, ready = 1;

static void sent(avr_irq_t *irq, uint32_t value, void *unused) {
  unsigned char byte = value;
  if (pty >= 0 && write(pty, &byte, 1) < 0) return;
}

static void flow(avr_irq_t *irq, uint32_t value, void *on) { ready = on != NULL; }

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

int main(int count, char **arguments) {
  static elf_firmware_t program;
  if (count < 2 || elf_read_firmware(arguments[1], &program)) return 1;
  avr_t *avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  program.frequency = 16000000;
  avr_load_firmware(avr, &program);
  avr->log = 0;
  if (count > 2) fcntl(pty = atoi(arguments[2]), F_SETFL, O_NONBLOCK);
  fcntl(0, F_SETFL, O_NONBLOCK);
  setvbuf(stdout, NULL, _IOLBF, 0);

  uint32_t flags = 0, uart = AVR_IOCTL_UART_GETIRQ('0');
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
  avr_irq_register_notify(avr_io_getirq(avr, uart, UART_IRQ_OUTPUT), sent, NULL);
  avr_irq_register_notify(avr_io_getirq(avr, uart, UART_IRQ_OUT_XON), flow, avr);
  avr_irq_register_notify(avr_io_getirq(avr, uart, UART_IRQ_OUT_XOFF), flow, NULL);

  const char *names[] = {"portb", "portd", "pwm5", "pwm6"};
  int last[] = {-1, -1, -1, -1}, open = 0;
  for (double started = now();;) {
    for (avr_cycle_count_t until = avr->cycle + 1600; avr->cycle < until;)
      if (avr_run(avr) == cpu_Crashed) return 2;
    double seconds = avr->cycle / 16e6;
    uint8_t *data = avr->data, byte;
    int values[] = {data[0x25], data[0x2B] & 0x90, data[0x44] & 0x20 ? data[0x48] : 0, data[0x44] & 0x80 ? data[0x47] : 0};
    for (int index = 0; index < 4; index++)
      if (values[index] != last[index]) printf("%.4f %s %d\n", seconds, names[index], last[index] = values[index]);
    avr_ioport_external_t pull = {.name = 'D', .mask = 4, .value = open << 2};
    avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL('D'), &pull);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), 2), open);
    if (pty >= 0 && ready && read(pty, &byte, 1) == 1) avr_raise_irq(avr_io_getirq(avr, uart, UART_IRQ_INPUT), byte);
    ssize_t got = read(0, &byte, 1);
    if (got == 0) return 0;
    if (got == 1 && byte == 'h') {
      avr->pc = avr->flashend - 1; /* a jump to itself, with the outputs left as they are */
      avr->flash[avr->pc] = 0xFF, avr->flash[avr->pc + 1] = 0xCF;
      printf("%.4f hung\n", seconds);
    } else if (got == 1) {
      open = byte == 'o';
    }
    if (seconds > now() - started + 0.002) usleep(1000);
  }
}

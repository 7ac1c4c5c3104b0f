/* Switches a heater by a temperature sensor. thermostat.test.ts tests it with a fake one. */

struct sensor {
    unsigned start;  /* Writing 1 starts a conversion */
    unsigned ready;
    int sixteenths;  /* Of a degree */
};

#define SENSOR ((volatile struct sensor *)0xb0000000)
#define PATIENCE 1000

int target_degrees = 20;
int heater_on;

/* Returns -1, with the heater off, if the sensor does not answer. */
int regulate(void)
{
    int polls = 0;

    SENSOR->start = 1;
    while (!SENSOR->ready) {
        if (++polls == PATIENCE) {
            heater_on = 0;
            return -1;
        }
    }

    /* A degree of slack each way keeps the relay from chattering. */
    if (SENSOR->sixteenths < 16 * (target_degrees - 1))
        heater_on = 1;
    else if (SENSOR->sixteenths > 16 * (target_degrees + 1))
        heater_on = 0;
    return 0;
}

int main(void)
{
    for (;;)
        regulate();
}

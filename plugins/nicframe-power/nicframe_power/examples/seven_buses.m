function mpc = seven_buses
% A made-up ring of seven buses. The cheap generator is the farthest from the load.
mpc.version = '2';
mpc.baseMVA = 100;

% bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
  1  3   0   0  0   0  1  1  0  132  1  1.06  0.95;
  2  1  35  10  0   0  1  1  0  132  1  1.06  0.95;
  3  2  20   6  0   0  1  1  0  132  1  1.06  0.95;
  4  1  70  22  0  12  1  1  0  132  1  1.06  0.95;
  5  2  45  14  0   0  1  1  0  132  1  1.06  0.95;
  6  1  55  18  0   0  1  1  0  132  1  1.06  0.95;
  7  1  25   8  0   0  1  1  0   33  1  1.06  0.95;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
  1  130  0  80  -40  1.04  100  1  240  20;
  3   70  0  60  -25  1.02  100  1  120  15;
  5   55  0  55  -20  1.02  100  1  110  10;
];

% fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
  1  2  0.024  0.085  0.030  105  0  0  0     0  1  -360  360;
  1  6  0.052  0.190  0.048   90  0  0  0     0  1  -360  360;
  2  3  0.030  0.110  0.026   70  0  0  0     0  1  -360  360;
  2  4  0.045  0.160  0.034   70  0  0  0     0  1  -360  360;
  3  4  0.028  0.100  0.022   80  0  0  0     0  1  -360  360;
  4  5  0.022  0.080  0.018   60  0  0  0     0  1  -360  360;
  5  6  0.026  0.095  0.020   60  0  0  0     0  1  -360  360;
  6  7  0.004  0.150  0       40  0  0  0.98  0  1  -360  360;
];

% model startup shutdown n c2 c1 c0
mpc.gencost = [
  2  0  0  3  0.012  16  300;
  2  0  0  3  0.030  20  180;
  2  0  0  3  0.045  25  140;
];

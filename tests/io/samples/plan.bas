NAME          BASIS
 XU store     balance
 XU trade     blend
 UL make
ENDATA

; a witness for multi(A [ parity ], P>1/2 [ F "bike" ], P>1/6 [ F "board" ])
; state 0 = start; choices 0 = pair1, 1 = pair2
; state 1 = first; choices 2 = green, 3 = red
; state 2 = second; choices 4 = green, 5 = red
; state 3 = board; choices 6 = stay
; state 4 = bike; choices 7 = stay
; state 5 = both; choices 8 = stay
(set-logic QF_LRA)
(declare-fun x_0 () Real)
(declare-fun x_1 () Real)
(declare-fun x_2 () Real)
(declare-fun x_3 () Real)
(declare-fun x_4 () Real)
(declare-fun x_5 () Real)
(assert (<= 0.0 x_0))
(assert (<= 0.0 x_1))
(assert (<= 0.0 x_2))
(assert (<= 0.0 x_3))
(assert (<= 0.0 x_4))
(assert (<= 0.0 x_5))
(assert (< 0.0 (+ (* (- 1.0) x_0) (* (- 1.0) x_1) 1.0)))
(assert (< 0.0 (+ x_0 (* (- 1.0) x_2) (* (- 1.0) x_3) (* (/ 1 2) x_3))))
(assert (< 0.0 (+ x_1 (* (- 1.0) x_4) (* (- 1.0) x_5) (* (/ 1 2) x_5))))
(assert (< (/ 1 2) (+ (* (/ 1 2) x_3) (* (/ 2 3) x_4) (* (/ 1 6) x_5) (* (/ 2 3) (+ x_1 (* (- 1.0) x_4) (* (- 1.0) x_5) (* (/ 1 2) x_5))))))
(assert (< (/ 1 6) (+ x_2 (* (/ 1 6) x_3) (* (/ 2 3) x_4) (* (/ 1 2) x_5) (+ (* (- 1.0) x_0) (* (- 1.0) x_1) 1.0) (+ x_0 (* (- 1.0) x_2) (* (- 1.0) x_3) (* (/ 1 2) x_3)) (* (/ 2 3) (+ x_1 (* (- 1.0) x_4) (* (- 1.0) x_5) (* (/ 1 2) x_5))))))
(check-sat)

format: jb-book
root: index
parts:
  - caption: Before you start
    chapters:
      - file: syllabus
  - caption: Wiener filtering
    numbered: 2
    chapters:
      - file: 01-random-signals
      - file: 02-wiener-fir
      - file: 03-wiener-z-domain
  - caption: Kalman filtering
    numbered: 2
    chapters:
      - file: 04-kalman
      - file: 05-kalman-smoothing
      - file: 06-suboptimal-kalman
  - caption: Adaptive filtering
    numbered: 2
    chapters:
      - file: 07-lms
      - file: 08-mlms-and-rls
      - file: 09-polynomial-prediction
  - caption: The FFT in hardware
    numbered: 2
    chapters:
      - file: 10-fixed-point-fft
      - file: 11-pipeline-fft
  - caption: Deconvolution
    numbered: 2
    chapters:
      - file: 12-deconvolution
      - file: 13-self-tuning
  - caption: Conclusion
    chapters:
      - file: choosing-a-filter
  - caption: Reference
    chapters:
      - file: notation
      - file: glossary
      - file: errata
      - file: references
      - file: api
        sections:
          - file: api-wiener
          - file: api-kalman
          - file: api-adaptive
          - file: api-fft
          - file: api-deconv
          - file: api-signals
          - file: api-datasets
          - file: api-explore
          - file: api-tasks
